import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from mcbe._results.projection.risk import chance_above, pstar_multiplier, rebuilding_f


@given(st.floats(0.02, 0.98), st.floats(0.05, 1))
def test_the_multiplier_has_its_closed_form_for_a_lognormal_limit(pstar, sigma):
    limits = 0.3 * np.exp(sigma * norm.ppf((np.arange(5000) + 0.5) / 5000))
    expected = math.exp(math.sqrt(2) * sigma * norm.ppf(pstar))
    assert pstar_multiplier(limits, pstar) == pytest.approx(expected, rel=1e-3)


def test_the_multiplier_is_the_quantile_of_all_pairs_of_trials():
    limits = np.random.default_rng(1).gamma(3, 0.1, 300)
    assert pstar_multiplier(limits, 0.3) == pytest.approx(
        np.quantile(limits / limits[:, None], 0.3), rel=1e-4
    )
    assert pstar_multiplier(limits, 0.5) == 1
    assert chance_above(limits, limits) == 0.5


@pytest.mark.parametrize(("probability", "f"), [(0.5, 0.51), (0.7, 0.31), (0.07, 0.94), (0.999, 0.01)])
def test_the_rebuilding_f_is_the_highest_that_enough_replicates_bear(probability, f):
    bearable = np.arange(1, 101) / 100
    found = rebuilding_f(lambda f: np.exp(3 * (bearable - f)), probability, 5)
    assert f - 1e-6 < found <= f


def test_a_target_out_of_reach_and_one_that_no_f_misses():
    assert math.isnan(rebuilding_f(lambda f: np.array([0.9, 0.8, 2]) / (1 + f), 0.5, 5))
    assert rebuilding_f(lambda f: np.array([9.0]) / (1 + f), 0.5, 5) == 5
