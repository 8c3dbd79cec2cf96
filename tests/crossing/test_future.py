"""The future continues the past, and settles on the benchmarks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.simulated import projected


def beverton_holt(base, spawners):
    r0, h, phi0 = float(base["r0"]), float(base["steepness"]), float(base["phi0"][-1])
    return 0.8 * r0 * h * spawners / (0.2 * phi0 * r0 * (1 - h) + (h - 0.2) * spawners)


def test_projected_recruits_stand_to_the_curve_as_the_fitted_ones_do(crossing):
    if not crossing.has_ages:
        return
    future, base = (
        projected(crossing.store, scenarios={"as now": {"f": "current"}}, replicates=400),
        crossing.base,
    )
    fitted = (base["recruits"] / base["expected_recruits"]).values[1:]
    ratios = future["recruits"].values[1:] / beverton_holt(base, future["ssb"].values[:-1])
    assert ratios.mean() == pytest.approx(fitted.mean(), rel=0.2) or "recruits" in future.attrs["warnings"]
    # Each trial has its own curve, so its first year is judged against the stored prediction of that curve.
    own = crossing.kept.sel(trial=future["replicate_trial"].values)
    on_the_curve = own["next_numbers"].values[:, 0] / own["bias_correction"].values
    deviations = np.log(future["recruits"].values[0] / on_the_curve) / own["sigma_r"].values
    assert abs(deviations.mean()) < 3 / np.sqrt(deviations.size)
    assert deviations.std() == pytest.approx(1, abs=0.15)


def test_without_noise_each_trial_settles_on_its_benchmarks(each_once):
    options = {"recruitment": {"sigma": 0}} if each_once.has_ages else {}
    last_year = int(each_once.kept["year"][-1]) + 200
    if not each_once.has_ages:  # Its gap closes as exp(−Fmsy·t), and some trials have a tiny Fmsy.
        last_year += 800
    future = projected(
        each_once.store, scenarios={"msy": {"f": "Fmsy"}}, end=last_year, replicates=30, **options
    )
    own = each_once.kept.sel(trial=future["replicate_trial"].values)
    assert_allclose(future["landings"][-1], own["msy"], rtol=1e-4)
    assert_allclose(future["ssb"][-1], own["ssb_msy"], rtol=1e-4)


def test_the_ofl_is_the_catch_at_the_stores_own_limit_and_the_abc_is_below_it(each_once):
    first = {row["scenario"]: row for row in reversed(each_once["project"].json)}
    at_limit, pstar = first["f_limit"], first["pstar_0.3"]
    assert at_limit["f_median"] == pytest.approx(float(each_once.kept["f_limit"].median()), rel=0.02)
    assert at_limit["landings_median"] == pytest.approx(pstar["ofl_landings"])
    assert pstar["abc_landings"] <= pstar["ofl_landings"] * (1 + 1e-9)
    assert first["f_current"]["f_median"] == pytest.approx(
        float(each_once.kept["f_current"].median()), rel=0.05
    )
