import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats

from mcbe import InputError, analysis

KNOWN = {
    "normal": (stats.norm(0, 2), {}),
    "normal far from zero": (stats.norm(3e5, 10), {}),
    "lognormal": (stats.lognorm(0.7), {}),
    "long-tailed lognormal": (stats.lognorm(3), {}),
    "exponential": (stats.expon(), {}),
    "half-Cauchy": (stats.halfcauchy(), {}),
    "Cauchy": (stats.cauchy(), {}),
    "uniform": (stats.uniform(0.08, 0.06), {"lower": 0.08, "upper": 0.14}),
    "steepness": (stats.beta(5.94, 1.97), {"upper": 1}),
}


def sample_of(distribution):
    return distribution.rvs(4000, random_state=np.random.default_rng(1))


@pytest.mark.parametrize(("distribution", "bounds"), KNOWN.values(), ids=KNOWN)
def test_known_distributions_are_recovered(distribution, bounds):
    found = analysis.density(sample_of(distribution), **bounds)
    assert float(found.integrate("value")) == pytest.approx(1, abs=1e-3)
    at = distribution.ppf(np.linspace(0.0005, 0.9995, 1000))
    ratio = np.interp(at, found["value"], found, left=0, right=0) / distribution.pdf(at)
    misplaced = np.mean(np.maximum(1 - ratio, 0))  # The total variation distance.
    assert misplaced < 0.04


def test_no_mass_leaks_below_zero_and_the_height_there_is_right():
    found = analysis.density(sample_of(stats.expon()))
    assert float(found["value"][0]) == 0
    assert float(found[0]) == pytest.approx(1, abs=0.15)


def test_a_wild_trial_does_not_flatten_the_rest():
    sample = sample_of(stats.lognorm(0.5))
    plain, wild = (analysis.density(values) for values in (sample, [*sample, 1e12, np.inf, np.nan]))
    np.testing.assert_allclose(wild.interp(value=[0.5, 1, 2]), plain.interp(value=[0.5, 1, 2]), rtol=0.01)


@given(st.lists(st.integers(-5, 1000), min_size=2, max_size=40), st.sampled_from([1e-9, 1, 1e9]))
def test_any_sample_gives_a_density(counts, scale):
    assume(len(set(counts)) > 1)
    found = analysis.density(np.array(counts) * scale)
    assert (found >= 0).all() and (np.diff(found["value"]) > 0).all()
    assert float(found.integrate("value")) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("values", [[], [1], [2, 2, 2]])
def test_values_without_spread_are_refused(values):
    with pytest.raises(InputError, match="two different values"):
        analysis.density(values)
