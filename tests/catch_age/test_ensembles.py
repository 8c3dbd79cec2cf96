"""Ensembles of the real stocks: warm starts against cold ones, and SEDAR 66 against its report."""

import pandas as pd
import pytest
import xarray as xr

import mcbe
from benchmarks.sedar66_ensemble import side_by_side
from mcbe._assessment.edits import with_changes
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
    assessment = mcbe.load(stocks.imported(shared, "greater_amberjack").folder)
    found = {}
    for policy in ("off", "auto", "all"):
        mcbe.run(with_changes(assessment, {"ensemble": {"restarts": policy}}), tmp_path / policy, trials=30)
        found[policy] = xr.open_zarr(tmp_path / policy)["objective"].values
    assert (found["off"] - found["auto"]).max() > 0.01
    assert found["auto"] == pytest.approx(found["all"], abs=1e-3)


def test_red_snappers_better_optimum_is_named(shared):
    assert any(
        "better by 7.69" in warning and "sCT" in warning
        for warning in stocks.fitted(shared, "red_snapper").warnings
    )


def test_sedar_66_is_reproduced(shared, tmp_path):
    kept = mcbe.run(stocks.sedar66(shared), tmp_path / "sedar66.zarr", trials=4200)
    table = side_by_side(kept, pd.read_csv(shared / "published" / "tilefish_2021" / "benchmarks.csv"))
    assert table["within"].all(), table
    assert (xr.open_zarr(tmp_path / "sedar66.zarr")["max_gradient"] < 1e-4).mean() >= 0.99
