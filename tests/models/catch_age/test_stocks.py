"""Fitting the real stocks: warm starts against cold ones, rival optima, and standard errors."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mcbe
from mcbe._assessment.edits import with_changes
from mcbe._ensemble.trials.pilot import with_pilot
from mcbe._ensemble.trials.sampler import Sampler
from mcbe._models.catch_age.local_minima import worth_repeating
from mcbe._models.catch_age.model import CatchAgeModel
from mcbe._models.loading import load
from mcbe._models.uncertainty import uncertainty
from mcbe_model.optimiser.minimise import minimise_in_phases
from tests import stocks

pytestmark = pytest.mark.filterwarnings("ignore::mcbe.AssessmentWarning")


@pytest.mark.parametrize("stock", stocks.STOCKS)
def test_trials_converge_and_a_cold_start_finds_nothing_better(shared, stock, tmp_path):
    store = tmp_path / "ensemble.zarr"
    mcbe.run(stocks.imported(shared, stock).folder, store, trials=200)
    trials = xr.open_zarr(store).load()
    assert (trials["max_gradient"] < 1e-4).mean() >= 0.95
    for trial in range(0, 200, 40):
        mcbe.write_trial(store, trial, tmp_path / str(trial))
        assert mcbe.fit(tmp_path / str(trial)).objective > trials["objective"][trial] - 1e-3


def test_restarts_find_the_optima_that_the_base_fit_hides(shared, tmp_path):
    """The base fit leaves amberjack's discard selectivity on a plateau, and some trials' data pull it off."""
    assessment = load(stocks.imported(shared, "greater_amberjack").folder)
    found = {}
    for policy in ("off", "auto", "all"):
        mcbe.run(with_changes(assessment, {"ensemble": {"restarts": policy}}), tmp_path / policy, trials=30)
        found[policy] = xr.open_zarr(tmp_path / policy)["objective"].values
    assert (found["off"] - found["auto"]).max() > 0.01
    assert found["auto"] == pytest.approx(found["all"], abs=1e-3)


def test_the_pilots_threads_change_no_bit(shared):
    model = CatchAgeModel(load(stocks.imported(shared, "greater_amberjack").folder))
    base = model.fit_base()
    alone, together = (with_pilot(model, base, threads).start for threads in (1, 7))
    assert len(alone["restarts"])
    np.testing.assert_equal(together, alone)


def test_red_porgys_logistic_curves_have_rival_optima_too(shared):
    """From the base fit alone these trials stop short, and the last two need several curves reset at once."""
    model = CatchAgeModel(load(stocks.imported(shared, "red_porgy").folder))
    base = with_pilot(model, model.fit_base())
    values = Sampler(model, base, 1).draw([85, 90, 252, 296, 363])[0]
    plain = replace(base, start=base.start | {"restarts": base.start["restarts"][:0]})
    cold = replace(plain, start=plain.start | {"always_cold": np.array(1)})
    found, warm, wanted = (
        model.fit_trials(start, values, False)["objective"] for start in (base, plain, cold)
    )
    assert not base.start["always_cold"]
    assert (warm > wanted + 0.4).all()
    assert found == pytest.approx(wanted, abs=1e-3)


@pytest.mark.parametrize(
    ("gains", "n_suspect", "wanted"),
    [
        ([0, 1e-4, -0.01], 0, [False, False, False]),
        ([2, -2, -1], 1, [True, False, True]),  # The second falls back to where the trial began.
        ([2, -2, -1], 2, [True, True, True]),
        ([-3, -3, 1], 0, [True, False, True]),
        ([np.nan, 0, 1], 0, [False, False, True]),
    ],
)
def test_a_restart_is_repeated_if_it_found_a_rival(gains, n_suspect, wanted):
    assert worth_repeating(np.array([gains, [0.0] * 3]), n_suspect).tolist() == wanted


def test_gags_flat_topped_curve_finds_its_best_peak(shared, tmp_path):
    """Random starts of that curve, unlike its starting values, can move these trials' peak to another age."""
    folder, random = stocks.imported(shared, "gag").folder, np.random.default_rng(0)
    mcbe.run(folder, tmp_path / "store", trials=29)
    trials = xr.open_zarr(tmp_path / "store")
    for trial in (3, 6, 22, 28):
        mcbe.write_trial(tmp_path / "store", trial, tmp_path / str(trial))
        model, best = CatchAgeModel(load(tmp_path / str(trial))), trials["parameters"][trial].to_series()
        for _ in range(6):
            start = best * random.lognormal(0, 0.25 * best.index.str.startswith("selectivity.sVD."))
            assert model.fit_from(dict(start), hessian=False).objective > trials["objective"][trial] - 1e-3


def test_red_snappers_better_optimum_is_named(shared):
    assert any(
        "better by 7.69" in warning and "sCT" in warning
        for warning in stocks.fitted(shared, "red_snapper").warnings
    )


def test_tilefish_has_admbs_standard_errors_of_f(shared):
    """ADMB estimates a mean log F and deviations from it, which are linear in mcbe's log F."""
    model = CatchAgeModel(load(stocks.imported(shared, "tilefish").folder))
    _, search = model.plan.workspace()
    minimise_in_phases(search, 1e-7)
    covariance = uncertainty(search).covariance
    listed = pd.read_csv(shared / "stocks" / "tilefish" / "bam.std", sep=r"\s+", index_col="name")["std.dev"]
    for fleet in ("cHL", "cLL", "rGN"):
        chosen = np.char.startswith(model.parameter_names, f"fleets.{fleet}.log_f")
        n = chosen.sum()
        change = np.vstack([np.full(n, 1 / n), np.eye(n) - 1 / n])
        errors = np.sqrt(np.diag(change @ covariance[np.ix_(chosen, chosen)] @ change.T))
        np.testing.assert_allclose(
            errors, listed[[f"log_avg_F_L_{fleet}", f"log_dev_F_L_{fleet}"]], rtol=0.02
        )
