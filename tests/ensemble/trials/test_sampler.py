import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from mcbe._assessment.edits import with_changes, with_inputs
from mcbe._ensemble.trials.sampler import Sampler
from mcbe._models.catch_age.model import CatchAgeModel
from mcbe._models.loading import load

TRIALS = 20_000
# The seed is fixed, so these only have to tell a wrong distribution from a right one.
P_VALUE = 1e-3
STANDARD_ERRORS = 4
COVARIANCE = np.array([[1e-3, -4e-4], [-4e-4, 4e-4]])


def draw(key, distribution, **terms):
    return {"input": key, "distribution": distribution, **terms}


DRAWS = {
    "t0": draw("growth.population.t0", "uniform", lower=-1, upper=0),
    "whole": draw("reproduction.scale", "integer", lower=5, upper=8),
    "sigma": draw("recruitment.sigma", "normal", mean=0.6, sd=0.15, lower=0.3, upper=1),
    "tail": draw("selectivity.lines.slope", "normal", mean=0, sd=1, lower=4.5),
    "steepness": draw("recruitment.steepness", "beta", alpha=5.94, beta=1.97, lower=0.32, upper=0.99),
    "late": draw("reproduction.spawning_time", "beta", alpha=2, beta=8, lower=0.5),
    "f": draw("initial.f", "lognormal", mean=0.05, cv=0.5, upper=0.1),
    "early": draw("fleets.lines.observed", "lognormal", mean=1.5, cv=0.2, multiply=True, years=[2002, 2003]),
    "m_at_age": draw("at_age.M", "uniform", lower=0.5, upper=2, multiply=True),
    "both": draw(["fleets.lines.data_weight", "indices.survey.data_weight"], "uniform", lower=0.5, upper=2),
    "pair": draw(
        ["weight.gutted.ratio", "fleets.released.discard_mortality.2001"],
        "multivariate_normal",
        covariance=COVARIANCE.tolist(),
    ),
}


class Ensemble:
    def __init__(self, draws=DRAWS, trials=TRIALS, seed=7, edits=None, **ensemble):
        small = load(Path(__file__).parents[2] / "data" / "small")
        self.assessment = with_changes(small, {"ensemble": {"draws": draws, **ensemble}, **(edits or {})})
        model = CatchAgeModel(self.assessment)
        self.sampler = Sampler(model, model.evaluate({}), seed)
        self.values, self.stored = self.sampler.draw(range(trials))

    def __getitem__(self, key):
        return self.values[:, self.assessment.inputs.slots_of(key)].squeeze()


@pytest.fixture(scope="module")
def ensemble():
    return Ensemble()


def lognormal(mean, cv):
    return stats.lognorm(np.sqrt(np.log(1 + cv**2)), scale=mean / np.sqrt(1 + cv**2))


@pytest.mark.parametrize(
    ("name", "reference"),
    [
        ("t0", stats.uniform(-1, 1)),
        ("sigma", stats.norm(0.6, 0.15)),
        ("tail", stats.norm()),
        ("steepness", stats.beta(5.94, 1.97)),
        ("late", stats.beta(2, 8)),
        ("f", lognormal(0.05, 0.5)),
    ],
)
def test_a_draw_has_its_truncated_distribution(ensemble, name, reference):
    sample, lower, upper = (
        ensemble[DRAWS[name]["input"]],
        DRAWS[name].get("lower", 0),
        DRAWS[name].get("upper", 99),
    )
    np.testing.assert_array_equal(sample, ensemble.stored[name])
    assert lower < sample.min() and sample.max() < upper
    shares = (reference.sf(lower) - reference.sf(sample)) / (reference.sf(lower) - reference.sf(upper))
    assert stats.kstest(shares, "uniform").pvalue > P_VALUE


def test_integers_and_table_rows_are_equally_likely(ensemble):
    rows = np.column_stack([ensemble["weight.population.a"], ensemble["weight.population.b"]])
    for sample, possible in [
        (ensemble["reproduction.scale"], [5, 6, 7, 8]),
        (rows, [[8e-6, 3.04], [1e-5, 3], [1.2e-5, 2.97]]),
    ]:
        found, counts = np.unique(sample, axis=0, return_counts=True)
        assert found.tolist() == possible
        assert stats.chisquare(counts).pvalue > P_VALUE


def test_a_multivariate_normal_centres_on_the_inputs(ensemble):
    deviations = np.column_stack([ensemble[key] for key in DRAWS["pair"]["input"]]) - [0.9, 0.4]
    assert (np.abs(deviations.mean(axis=0)) < STANDARD_ERRORS * np.sqrt(np.diag(COVARIANCE) / TRIALS)).all()
    distances = (deviations @ np.linalg.inv(COVARIANCE) * deviations).sum(axis=1)
    assert stats.kstest(distances, stats.chi2(2).cdf).pvalue > P_VALUE


def test_multipliers_and_shared_draws_reach_their_inputs(ensemble):
    stored = ensemble.stored
    np.testing.assert_array_equal(
        ensemble["at_age.M"], np.outer(stored["m_at_age"], [0.4, 0.3, 0.25, 0.2, 0.2])
    )
    np.testing.assert_array_equal(
        stored["landings"][:, 0, 1], 31.25 * stored["early"]
    )  # Its bootstrap CV is 0.
    for key in DRAWS["both"]["input"]:
        np.testing.assert_array_equal(ensemble[key], stored["both"])


@pytest.mark.parametrize(
    ("array", "series", "year", "observed", "cv"),
    [
        ("landings", 0, 2001, 20.5, 0.3),
        ("landings", 0, 2004, 42, 1.2),
        ("landings", 0, 2006, 29.7, 0.05),
        ("landings", 1, 2005, 6.5, 0.3),
        ("discards", 2, 2003, 3.5, 0.1),
        ("indices", 0, 2006, 0.7, 0.4),
    ],
)
def test_an_observation_is_lognormal_with_its_mean_and_bootstrap_cv(
    ensemble, array, series, year, observed, cv
):
    sample = ensemble.stored[array][:, series, year - 2001]
    assert sample.mean() == pytest.approx(observed, rel=STANDARD_ERRORS * cv / np.sqrt(TRIALS))
    assert stats.kstest(sample, lognormal(observed, cv).cdf).pvalue > P_VALUE


def test_a_zero_cv_a_zero_catch_and_a_blank_stay_as_observed():
    landings = Ensemble({}, trials=50).stored["landings"]
    assert (landings[:, 0, 1:3] == [31.25, 0]).all()
    assert np.isnan(landings[:, 1, 3]).all()
    assert len(np.unique(landings[:, 0, 0])) == 50


def test_compositions_are_multinomial_in_fish_and_fitted_in_trips(ensemble):
    ages = ensemble.stored["age_compositions"][:, :, :4]
    fish = ages[:, 0] * 7
    np.testing.assert_allclose(fish, np.rint(fish), atol=1e-12)
    np.testing.assert_allclose(fish.sum(axis=1), 7)
    counts = np.bincount(np.minimum(np.rint(fish[:, 2]).astype(int), 6))
    chances = np.diff([*stats.binom(7, 0.375).cdf(np.arange(-1, 6)), 1])
    assert stats.chisquare(counts, chances * TRIALS).pvalue > P_VALUE
    assert (ages[:, 2] == [0.1, 0.2, 0.3, 0.4]).all()  # No fish.
    assert (ages[:, 3, 0] == 0).all()

    lengths, observed = ensemble.stored["length_compositions"][:, 1], np.array([0.2, 0.32, 0.28, 0.2])
    np.testing.assert_allclose(lengths.mean(axis=0), observed, atol=1e-3)
    np.testing.assert_allclose(lengths.var(axis=0), observed * (1 - observed) / 250, rtol=0.05)

    trial = CatchAgeModel(with_inputs(ensemble.assessment, ensemble.values[0])).evaluate({}).dataset
    row = (trial["cell_series"] == "ages") & (trial["cell_year"] == 2002)
    assert trial["sample_size"][row].values.tolist() == [3] * 4
    np.testing.assert_array_equal(trial["observed_proportion"][row], ages[0, 0])
    assert np.isfinite(trial["objective"])


def test_sources_years_and_trials_are_independent(ensemble):
    stored = ensemble.stored
    columns = [stored[name] for name in ("t0", "m", "both", "sigma")] + [
        stored["t0"][::-1],
        np.roll(stored["m"], 1),
    ]
    columns += [stored["landings"][:, 0, 0], stored["landings"][:, 0, 4], stored["landings"][:, 1, 2]]
    columns += [stored["indices"][:, 0, 0], stored["age_compositions"][:, 1, 1]]
    correlations = np.corrcoef(columns) - np.eye(len(columns))
    assert np.abs(correlations).max() < STANDARD_ERRORS / np.sqrt(TRIALS)


def test_growth_is_refitted_by_least_squares(ensemble):
    data, mid_years = ensemble.assessment.tables["female_lengths.csv"], np.arange(1, 6) + 0.5
    targets = {
        "population": (mid_years, 800 * (1 - np.exp(-0.25 * (mid_years + 0.5)))),
        "female": (data["age"], data["length"]),
    }
    for trial, t0 in enumerate(ensemble.stored["t0"][:5]):
        for curve, (ages, lengths) in targets.items():
            expected, _ = optimize.curve_fit(
                lambda age, linf, k, t0=t0: linf * (1 - np.exp(-k * (age - t0))),
                ages,
                lengths,
                [750, 0.3],
                ftol=1e-14,
            )
            found = [ensemble[f"growth.{curve}.{key}"][trial] for key in ("linf", "k")]
            np.testing.assert_allclose(found, expected, rtol=1e-6)
    assert np.isfinite(ensemble.stored["refitted_k"]).all()


def test_a_curve_with_an_estimated_or_drawn_parameter_is_not_refitted():
    estimated = {"growth": {"population": {"k": {"start": 0.25, "lower": 0.1, "upper": 1}}}}
    drawn = {"k": draw("growth.population.k", "uniform", lower=0.2, upper=0.3)}
    for found in (Ensemble(trials=3, edits=estimated), Ensemble(DRAWS | drawn, trials=3)):
        assert (found["growth.population.linf"] == 800).all()
        assert found.sampler.layout.coordinates["growth_curve"][1].tolist() == ["female"]


@given(st.lists(st.integers(0, TRIALS - 1), min_size=1, max_size=40))
def test_a_trial_is_the_same_in_any_batch(ensemble, trials):
    values, stored = ensemble.sampler.draw(trials)
    np.testing.assert_array_equal(values, ensemble.values[trials])
    np.testing.assert_array_equal(ensemble.sampler.restore(stored), values)


def test_threads_and_copies_draw_the_same(ensemble):
    copy = pickle.loads(pickle.dumps(ensemble.sampler))
    with ThreadPoolExecutor(4) as pool:
        batches = list(pool.map(copy.draw, np.arange(800).reshape(8, -1).tolist()))
    np.testing.assert_array_equal(np.concatenate([values for values, _ in batches]), ensemble.values[:800])


def test_switching_sources_off_leaves_the_others_alone(ensemble):
    fewer = Ensemble({"m": "none", "sigma": DRAWS["sigma"]}, trials=20, bootstrap=["indices"])
    for name in ("sigma", "length_weight_1", "indices"):
        np.testing.assert_array_equal(fewer.stored[name], ensemble.stored[name][:20])
    assert (fewer.stored["landings"][:, 0, 0] == 20.5).all()


def test_neighbouring_seeds_share_no_trial(ensemble):
    assert not np.isin(Ensemble(trials=100, seed=8).stored["t0"], ensemble.stored["t0"]).any()


def test_stored_arrays_match_their_layout(ensemble):
    layout = ensemble.sampler.layout
    sizes = {variable.dims[0]: len(labels) for variable, labels in layout.coordinates.values()}
    shapes = {
        name: (TRIALS, *(sizes[dim] for dim in variable.dims)) for name, variable in layout.variables.items()
    }
    assert {name: array.shape for name, array in ensemble.stored.items()} == shapes
    assert layout.variables["pair_1"].attrs == {
        "kind": "draw",
        "source": "pair",
        "input": "weight.gutted.ratio",
    }
