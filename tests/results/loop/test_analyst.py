"""The assessments within the loop: what they see, what they find, and what happens when they fail."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mcbe
from mcbe._models.catch_age import updater
from tests import stocks
from tests.results.loop.support import (
    ASSESSED,
    EXACT,
    LAST,
    as_base_fit,
    base_fit,
    loop_of,
    recoverable,
    run_of,
    two_sectors,
)
from tests.simulated import quietly


def years_assessed(run, replicate=0):
    return run["assessment_year"].values[run["assessed"][replicate]].tolist()


def assert_recovers(run, rtol):
    made = run["assessed"].values
    assert made.sum() > 1 and run["converged"].values[made].all()
    assert_allclose(run["estimated_ssb"].values[made], run["true_ssb"].values[made], rtol=rtol)
    assert_allclose(run["f_status"][:, 1:], 0.75, rtol=3 * rtol)


def test_with_the_base_fit_as_truth_and_no_noise_the_estimates_recover_it():
    run = run_of(base_fit(), ASSESSED, EXACT, replicates=1)
    assert years_assessed(run) == [2020, 2024, 2028]
    assert np.isnan(run["estimated_ssb"][0, 1]) and not run["converged"][0, 1]
    assert_array_equal(run["true_ssb"].sel(assessment_year=2024), run["ssb"].sel(projected_year=2024))
    assert_recovers(run, 1e-3)


def test_a_production_model_recovers_itself():
    store = as_base_fit(mcbe.load("amberjack"), "amberjack")
    assert_recovers(run_of(store, ASSESSED, {"sampling": {"noise": 0}}, replicates=1), 1e-4)


@pytest.mark.parametrize(
    "keys",
    [
        {"indices.survey.q_rise.rate": 0.02, "indices.survey.timing": "average", "indices.survey.units": "t"},
        {"indices.survey.q_density": {"power": 0.3, "first_age": 2}, "indices.survey.ages": [2, 6]},
        {"indices.survey.timing": 0.2, "compositions.rec.selectivity": "rec"},
    ],
)
def test_other_kinds_of_series_are_made_as_they_are_fitted(keys, request):
    assessment = recoverable().replace(keys)
    assert_recovers(
        run_of(as_base_fit(assessment, request.node.callspec.id), ASSESSED, EXACT, replicates=1), 1e-3
    )


def test_a_real_stock_recovers_itself(shared):
    """Tilefish has lengths, ageing error, gutted weights and Dirichlet-multinomials."""
    folder = stocks.imported(shared, "tilefish").folder
    store = as_base_fit(quietly(mcbe.load, folder).replace({"recruitment.bias_correction": 1}), "tilefish")
    assert_recovers(run_of(store, ASSESSED, EXACT, replicates=1, years=7), 1e-3)


def test_data_that_are_not_yet_released_change_no_advice():
    scenarios = {
        "die-off": {"natural_mortality": {"added": {2025: 0.5, 2026: 0}}},
        "drift": {"sampling": {"drift": 0.1}},
    }
    procedures = {"usual": ASSESSED, "late": ASSESSED | {"lags": {"indices.survey": 6}}}
    advice = loop_of(two_sectors(), procedures, scenarios=scenarios)["advice"].dropna("projected_year")
    differs = (advice != advice.sel(scenario="base")).any("replicate")

    def first_change(scenario, procedure):
        return int(differs.sel(scenario=scenario, procedure=procedure).idxmax())

    # The assessments that advise from 2026 and 2030 have data to 2024 and 2028, and the late index to 2020 and 2024.
    assert first_change("die-off", "usual") == 2030
    assert first_change("drift", "usual") == 2026
    assert first_change("drift", "late") == 2030


@pytest.mark.parametrize("procedure", [ASSESSED, ASSESSED | {"f": {2022: 0, 2027: "limit"}}])
def test_an_assessment_written_out_and_fitted_cold_has_the_same_optimum(procedure, tmp_path):
    run = run_of(two_sectors(), procedure, extract=tmp_path / "out", at=("base", "own", 2, 2028))
    fit, inside = quietly(mcbe.fit, tmp_path / "out"), run.sel(replicate=2, assessment_year=2028)
    assert fit.converged and int(fit.dataset["year"][-1]) == 2028 and run["converged"][:, ::4].all()
    assert float(fit.dataset["ssb"][-1]) == pytest.approx(float(inside["estimated_ssb"]), rel=1e-4)
    f_status = float(fit.dataset["f_apical"][-1] / fit.dataset["f_limit"])
    assert f_status == pytest.approx(float(inside["estimated_f_status"]), rel=1e-4)


def test_the_analyst_may_have_another_structure():
    higher_m = {"natural_mortality": {"m": 0.35}, "compositions": {"rec": "none"}}
    run = run_of(base_fit(), ASSESSED | {"structure": higher_m}, {"sampling": {"noise": 0}}, replicates=1)
    own = quietly(mcbe.fit, recoverable().replace(higher_m))
    assert run["estimated_ssb"][0, 0] == pytest.approx(float(own.dataset["ssb"][-1]), rel=1e-6)
    assert run["converged"][0, ::4].all() and run["f_status"][0, 1:].min() > 1


def test_a_warm_fit_that_stalls_is_tried_from_cold(monkeypatch):
    usual = run_of(two_sectors(), ASSESSED, replicates=2)
    monkeypatch.setattr(updater, "minimise_with", lambda *_: np.inf)
    cold = run_of(two_sectors(), ASSESSED, replicates=2)
    assert_array_equal(cold["converged"], usual["converged"])
    assert_allclose(cold["estimated_ssb"], usual["estimated_ssb"], rtol=1e-3)


@pytest.fixture
def failing_in_2024(monkeypatch):
    """The first replicate's assessment of the data to 2024 does not converge."""
    refit = updater.CatchAgeUpdater.refit

    def troubled(self, values, starts):
        fits = refit(self, values, starts)
        fails = (np.arange(len(values)) == 0) & (fits.variables["ssb"].shape[1] == 2024 - 2000)
        return replace(fits, converged=fits.converged & ~fails)

    monkeypatch.setattr(updater.CatchAgeUpdater, "refit", troubled)


def test_after_a_failure_the_last_advice_stands_and_the_next_year_is_assessed(failing_in_2024):
    run = run_of(two_sectors(), ASSESSED, replicates=2)
    assert [years_assessed(run, k) for k in (0, 1)] == [[2020, 2024, 2025, 2028], [2020, 2024, 2028]]
    assert run["converged"].sel(assessment_year=2024).values.tolist() == [False, True]
    changes = run["advice"].diff("projected_year").sel(projected_year=[2026, 2027]) != 0
    assert changes.values.tolist() == [[False, True], [True, True]]
    assert run["value"].sel(metric="failed", period="all") == pytest.approx(1 / 5)
    assert "20.0% of the assessments failed" in run.attrs["warnings"] and run["ssb"].notnull().all()


def test_if_the_first_assessment_fails_the_real_one_advises(failing_in_2024):
    late, real = (
        run_of(two_sectors(), ASSESSED | keys, replicates=2)
        for keys in ({"start": 2026}, {"lag": 2026 - LAST})
    )
    is_real = (late["advice"] == real["advice"]).sel(projected_year=2026)
    assert is_real.values.tolist() == [True, False]
