"""The loop's store: the same bits on any workers and after a kill, and nothing mixed or overwritten."""

import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import mcbe
from tests.ensemble.run.support import ENVIRONMENT, ROOT, wait_until
from tests.results.loop.support import (
    ASSESSED,
    EXACT,
    as_base_fit,
    base_fit,
    loop_of,
    new_path,
    recoverable,
    run_of,
    run_slowly,
    two_sectors,
)
from tests.simulated import quietly

PROCEDURES = {
    "assessed": ASSESSED | {"between": "index", "cap": 0.2},
    "shortcut": {"estimator": "shortcut", "pstar": 0.3},
}
SCENARIOS = {"errors": {"implementation": {"cv": 0.1}, "sampling": {"size": 2}}}


def stored(path):
    return xr.open_zarr(path, chunks=None).load()


def test_any_workers_and_batches_give_the_same_bits():
    whole, pieces = new_path(), new_path()
    loop_of(two_sectors(), PROCEDURES, whole, scenarios=SCENARIOS, replicates=9, years=7)
    for options in ({"replicates": 1}, {"replicates": 6, "workers": 2}, {"replicates": 9, "processes": 1}):
        loop_of(two_sectors(), PROCEDURES, pieces, scenarios=SCENARIOS, years=7, **options)
    xr.testing.assert_equal(stored(pieces), stored(whole))
    assert stored(whole)["landings"].dims == ("scenario", "procedure", "replicate", "projected_year")
    assert stored(whole)["converged"].dims == ("scenario", "procedure", "replicate", "assessment_year")


def test_more_years_or_other_procedures_leave_a_procedure_alone():
    short = loop_of(two_sectors(), PROCEDURES, years=7).sel(procedure="assessed")
    longer = run_of(two_sectors(), PROCEDURES["assessed"], years=9)
    np.testing.assert_array_equal(short["landings"][0], longer["landings"][:, :7])


def test_a_killed_run_resumes_to_the_same_bits():
    killed, undisturbed = new_path(), new_path()
    line = [sys.executable, "-m", "tests.results.loop.support", str(two_sectors()), str(killed)]
    with subprocess.Popen(line, cwd=ROOT, env=ENVIRONMENT | {"DAWDLE": "0.004"}) as driver:
        try:
            wait_until(lambda: any(killed.glob("state/c*")) and stored(killed)["state"].any())
        finally:
            driver.kill()
    assert 0 < np.count_nonzero(stored(killed)["state"]) < 300
    xr.testing.assert_equal(run_slowly(two_sectors(), killed), run_slowly(two_sectors(), undisturbed))
    xr.testing.assert_identical(stored(killed), stored(undisturbed))


def test_nothing_is_mixed_and_no_ensemble_is_replaced():
    path, perfect = new_path(), {"own": {"estimator": "perfect", "f": 0.1}}
    loop_of(two_sectors(), perfect, path)
    for store, procedures, options, said in (
        (two_sectors(), {"own": {"estimator": "perfect", "f": 0.2}}, {}, "other procedures"),
        (two_sectors(), perfect, {"years": 5}, "years 12, not 5"),
        (base_fit(), perfect, {}, "other trials"),
    ):
        with pytest.raises(mcbe.InputError, match=f"made with {said}"):
            loop_of(store, procedures, path, **options)
    with pytest.raises(mcbe.InputError, match="holds an ensemble"):
        loop_of(two_sectors(), perfect, two_sectors(), overwrite=True)


def test_each_structure_of_a_combined_store_is_its_own_truth():
    other = as_base_fit(
        recoverable().replace({"natural_mortality.m": 0.35, "compositions.rec": "none"}), "other"
    )
    quietly(mcbe.combine, {"low": base_fit(), "high": other}, combined := new_path(), [0.6, 0.4])
    procedures = {"low": ASSESSED, "high": ASSESSED | {"structure": "high"}}
    loop = loop_of(combined, procedures, scenarios={"base": EXACT}, replicates=10)
    owners = quietly(mcbe.open, combined)["structure"].sel(trial=loop["replicate_trial"].values).values
    assert (owners == "low").sum() == 6 and "cannot give new values of compositions.rec" in loop.attrs[
        "warnings"
    ]
    for name in procedures:
        errors = (
            abs(loop["estimated_ssb"] / loop["true_ssb"] - 1).sel(procedure=name)[0].max("assessment_year")
        )
        assert ((errors < 0.01) == (owners == name)).all()
