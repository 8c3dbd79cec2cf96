"""Runs tests, one-step-ahead residuals and catch curves."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from mcbe._results.diagnostics.catch_curves import catch_curve, catch_curves
from mcbe._results.diagnostics.residuals import (
    chance_of_so_few_runs,
    composition_residuals,
    one_step_ahead,
    runs_tests,
)
from mcbe._results.diagnostics.samples import Sample
from mcbe._results.diagnostics.self_test import Simulator
from tests.results.diagnostics.support import changed, study_of

CHANCES = np.array([0.02, 0.1, 0.3, 0.25, 0.15, 0.1, 0.05, 0.03])


@pytest.fixture(scope="module")
def study():
    return study_of(changed())


def test_the_chance_of_few_runs_is_the_share_of_all_orders():
    orders = [np.isin(range(11), above) for above in itertools.combinations(range(11), 4)]
    runs = np.array([1 + np.count_nonzero(np.diff(order)) for order in orders])
    for count in range(2, 10):
        assert chance_of_so_few_runs(count, 4, 7) == pytest.approx((runs <= count).mean())
    assert math.isnan(chance_of_so_few_runs(1, 5, 0))


def test_a_trend_in_an_index_fails_the_runs_test(study):
    data = study.base.dataset
    trend = np.exp(0.05 * (data["observation_year"] - 2008.5))
    test = runs_tests(data.assign(observed=data["predicted"] * trend)).sel(series="survey")
    assert (test["runs"], test["expected_runs"]) == (2, 9)
    assert test["p_value"].item() == pytest.approx(2 / math.comb(16, 8))


def residuals_of(size, concentration, truth=CHANCES, rows=400):
    generator, found = np.random.default_rng(7), []
    sample = Sample("age", "ages", 2000, np.arange(8), CHANCES, CHANCES, size, size, concentration)
    for _ in range(rows):
        chances = truth if math.isnan(concentration) else generator.dirichlet(concentration * truth)
        found.append(
            one_step_ahead(replace(sample, observed=generator.multinomial(size, chances) / size), generator)
        )
    return found


@pytest.mark.parametrize(("size", "concentration"), [(6, math.nan), (200, math.nan), (12, 4.0), (200, 30.0)])
def test_one_step_ahead_residuals_are_independent_and_standard_normal(size, concentration):
    rows = residuals_of(size, concentration)
    assert stats.kstest(np.concatenate(rows), "norm").pvalue > 0.01
    pairs = np.array([pair for row in rows for pair in itertools.pairwise(row)])
    assert stats.pearsonr(*pairs.T).pvalue > 0.01


def test_they_are_standard_normal_for_very_many_fish():
    assert stats.kstest(np.concatenate(residuals_of(10**8, 300.0, rows=200)), "norm").pvalue > 0.01


def test_they_expose_a_wrong_prediction():
    assert np.concatenate(residuals_of(200, math.nan, truth=np.roll(CHANCES, 1), rows=20)).std() > 2


@pytest.mark.parametrize(
    "likelihood", [{"data_weight": 0.4}, {"likelihood": "dirichlet_multinomial", "log_theta": -1}]
)
def test_residuals_of_data_simulated_from_a_fit_are_standard_normal(likelihood):
    study = study_of(changed({"compositions": {"trawl": likelihood}}))
    simulator, of_ages, of_series = Simulator(study), [], []
    for replicate in range(20):
        data = study.model.evaluate(study.estimates, simulator.inputs(replicate)).dataset
        of_ages += composition_residuals(data, seed=replicate)["residual"].values.tolist()
        of_series += (np.log(data["observed"] / data["predicted"]) / data["log_sd"]).values.tolist()
    assert stats.kstest(of_ages, "norm").pvalue > 0.01
    assert stats.kstest(of_series, "norm").pvalue > 0.01


def test_a_catch_curve_gives_z_and_its_sampling_error():
    ages = np.arange(9)
    chances = np.exp(-0.4 * ages) / np.exp(-0.4 * ages).sum()
    z, error = catch_curve(500 * chances)
    estimates = [catch_curve(counts)[0] for counts in np.random.default_rng(1).multinomial(500, chances, 500)]
    assert z == pytest.approx(0.4)
    assert error == pytest.approx(np.std(estimates), rel=0.1)
    assert np.isnan([catch_curve(np.array([3.0, 0, 0])), catch_curve(np.zeros(3))]).all()


def test_catch_curves_skip_the_young_and_the_plus_group(study):
    data = study.base.dataset
    at_age = np.array([0.01, 1, *np.exp(-0.3 * np.arange(1, 6)), 2])
    curves = catch_curves(data.assign(observed_proportion=("cell", np.tile(at_age / at_age.sum(), 16))))
    assert (curves["first_age"] == 3).all() and (curves["last_age"] == 7).all()
    assert curves["z"].values == pytest.approx([0.3] * 16)
