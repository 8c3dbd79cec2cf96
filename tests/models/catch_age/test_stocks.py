"""Fitting the real stocks: warm starts against cold ones, rival optima, and standard errors."""

import functools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mcbe
from mcbe._assessment.edits import with_changes
from mcbe._ensemble.store.read import Store
from mcbe._ensemble.trials.pilot import with_pilot
from mcbe._ensemble.trials.sampler import Sampler
from mcbe._models.catch_age import rivals
from mcbe._models.catch_age.model import CatchAgeModel
from mcbe._models.loading import load
from mcbe._models.optimum_search import OptimumSearch
from mcbe._models.uncertainty import uncertainty
from mcbe._present.optimum_search import search_sentences
from mcbe._present.report.uncertainty import optima
from mcbe_model.optimiser.minimise import minimise_in_phases
from tests import stocks

pytestmark = pytest.mark.filterwarnings("ignore::mcbe.AssessmentWarning")


@pytest.mark.parametrize("stock", stocks.STOCKS)
def test_trials_converge_and_a_cold_start_finds_nothing_better_that_matters(shared, stock, tmp_path):
    store = tmp_path / "ensemble.zarr"
    mcbe.run(stocks.imported(shared, stock).folder, store, trials=200)
    trials = xr.open_zarr(store).load()
    assert (trials["max_gradient"] < 0.01).mean() >= 0.995
    for trial in range(0, 200, 40):
        mcbe.write_trial(store, trial, tmp_path / str(trial))
        cold = mcbe.fit(tmp_path / str(trial))
        if cold.objective < trials["objective"][trial] - 1e-3:
            for name in ("f_status", "ssb_status"):
                assert abs(cold.dataset[name] - trials[name][trial]) < 0.2 * trials[name].std()


@functools.cache
def _piloted(shared, stock, policy="auto"):
    assessment = with_changes(load(stocks.imported(shared, stock).folder), {"ensemble": {"restarts": policy}})
    model = CatchAgeModel(assessment)
    return model, with_pilot(model, model.fit_base())


def _to_the_end(base):
    """Its trials stop only at the gradient that a base fit needs."""
    return replace(base, start=base.start | {"tolerance": np.array(1e-4)})


def _trials(shared, stock, policy, numbers):
    model, base = _piloted(shared, stock, policy)
    return model.fit_trials(base, Sampler(model, base, 1).draw(numbers)[0], False)


def test_an_optimum_that_changes_no_answer_is_left_to_the_full_search(shared):
    """The base fit leaves amberjack's discard selectivity on a plateau, and some trials' data pull it off."""
    auto, full = (_trials(shared, "greater_amberjack", policy, range(20)) for policy in ("auto", "all"))
    assert (auto["objective"] - full["objective"]).max() > 0.1
    assert auto["f_status"] == pytest.approx(full["f_status"], rel=0.01)
    search = OptimumSearch.of(_piloted(shared, "greater_amberjack")[1])
    assert search.nearest.trials > 0
    assert search.searched == search.nearest
    assert "too little to search every trial for" in search_sentences(search)[0]


def test_the_pilots_threads_change_no_bit(shared):
    model, alone = _piloted(shared, "red_porgy")
    assert len(alone.start["rivals"])
    np.testing.assert_equal(with_pilot(model, model.fit_base(), 7).start, alone.start)


def test_red_porgys_logistic_curves_have_rival_optima_too(shared):
    """From the base fit alone these trials stop short of where a cold start ends."""
    model, base = _piloted(shared, "red_porgy")
    values = Sampler(model, base, 1).draw([85, 90, 296, 363])[0]
    plain = model.fit_base()
    cold = replace(plain, start=plain.start | {"always_cold": np.array(1)})
    found, warm, wanted = (
        model.fit_trials(start, values, False)["objective"] for start in (base, plain, cold)
    )
    assert (warm > wanted + 0.4).all()
    assert found == pytest.approx(wanted, abs=1e-3)


def test_an_optimum_on_a_corner_converges_beside_a_stiff_parameter(shared):
    model, base = _piloted(shared, "red_porgy")
    values = Sampler(model, base, 1).draw([159, 265, 317, 335])[0]
    assert (model.fit_trials(_to_the_end(base), values, False)["max_gradient"] < 1e-4).all()


@pytest.mark.parametrize("stock", ["tilefish", "gray_triggerfish"])
def test_stopping_near_the_optimum_saves_evaluations_and_moves_no_estimate(shared, stock):
    model, base = _piloted(shared, stock)
    values = Sampler(model, base, 1).draw(range(30))[0]
    near, exact = (model.fit_trials(start, values, False) for start in (base, _to_the_end(base)))
    assert near["evaluations"].sum() < 0.9 * exact["evaluations"].sum()
    assert near["objective"] == pytest.approx(exact["objective"], abs=1e-6)
    assert (
        np.nanmax(abs(near["parameters"] - exact["parameters"]) / base.dataset["standard_error"].values)
        < 2e-3
    )


def test_giving_up_starts_loses_no_optimum(shared):
    """A quarter of triggerfish's trials fit far better where one early year class takes another's place."""
    model, base = _piloted(shared, "gray_triggerfish")
    values, plain = Sampler(model, base, 1).draw(range(40))[0], model.fit_base()
    thorough = replace(base, start=base.start | {"is_thorough": np.array(1)})
    found, followed, nearest = (model.fit_trials(start, values, False) for start in (base, thorough, plain))
    assert found["objective"] == pytest.approx(followed["objective"], abs=1e-3)
    assert found["evaluations"].sum() < 0.7 * followed["evaluations"].sum()
    assert (nearest["objective"] > found["objective"] + 2).sum() >= 5


def test_a_clearly_definite_hessian_is_not_built(shared, monkeypatch):
    model, base = _piloted(shared, "tilefish", "off")
    values, (arrays, search) = Sampler(model, base, 1).draw([0])[0], model.plan.workspace()
    monkeypatch.setattr(type(model.plan), "workspace", lambda _: (arrays, search))
    found = model.fit_trials(base, values, True)
    assert 0 < search.evaluations[0] - found["evaluations"][0] < search.n


def test_restarts_stand_in_where_no_rival_start_reaches(shared, monkeypatch):
    monkeypatch.setattr(rivals, "_MOST_RIVALS", 0)
    model = CatchAgeModel(load(stocks.imported(shared, "red_snapper").folder))
    wanted = _trials(shared, "red_snapper", "off", range(3))
    base = with_pilot(model, model.fit_base())
    assert len(base.start["restarts"]) > len(base.start["rivals"]) == 0
    found = model.fit_trials(base, Sampler(model, base, 1).draw(range(3))[0], False)
    assert (found["objective"] < wanted["objective"] - 1).all()


def test_the_summary_and_report_say_what_better_optima_do(shared, tmp_path):
    folder, means = stocks.imported(shared, "red_snapper").folder, {}
    for policy in ("off", "auto"):
        assessment = mcbe.load(folder).replace({"ensemble.restarts": policy})
        means[policy] = float(mcbe.run(assessment, tmp_path / policy, trials=40)["f_status"].mean())
    found = mcbe.summary(tmp_path / "auto")
    effect = found.to_dict()["optimum_search"]["nearest"]["f_status"]
    assert effect == pytest.approx(means["auto"] / means["off"] - 1, abs=0.01)
    assert f"F status by {effect:+.1%}" in " ".join(str(found).split())
    assert f"F status by {effect:+.1%}" in optima(Store(tmp_path / "auto")).parts[0]
    assert mcbe.summary(tmp_path / "off").optimum_search is None


def test_gags_flat_topped_curve_finds_its_best_peak(shared, tmp_path):
    """Random starts of that curve, unlike its starting values, can move these trials' peak to another age."""
    folder, random = stocks.imported(shared, "gag").folder, np.random.default_rng(0)
    mcbe.run(mcbe.load(folder).replace({"ensemble.restarts": "all"}), tmp_path / "store", trials=29)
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
