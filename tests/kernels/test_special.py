"""The vector functions against scipy."""

import numba
import numpy as np
import pytest
from scipy import special

from mcbe_model.compiled.jit import OPTIONS
from mcbe_model.compiled.lanes import lanes
from mcbe_model.compiled.special import exp, exp_of_small, log, log_gamma, normal_tail, sum_of_logs


@numba.njit(**OPTIONS)
def _evaluate(x, count, out):
    for i in lanes(len(x)):
        out[0, i], out[1, i] = exp(x[i]), log(x[i])
        upper, lower = log_gamma(x[i] + count[i]), log_gamma(x[i])
        out[2, i], out[3, i] = upper[0] - lower[0] + log(lower[1] * upper[2]), upper[3] - lower[3]
        out[4, i], out[5, i] = normal_tail(x[i], False)
        out[6, i], out[7, i] = normal_tail(x[i], True)[0], exp_of_small(x[i])


def evaluated(x, count=1.0, function=_evaluate):
    out = np.zeros((8, len(x)))
    function(np.array(x, dtype=float), np.zeros(len(x)) + count, out)
    return dict(
        zip(("exp", "log", "gamma", "digamma", "tail", "density", "approximate", "small"), out, strict=True)
    )


def test_exp():
    x = np.linspace(-707, 708, 80_000)
    np.testing.assert_allclose(evaluated(x)["exp"], np.exp(x), rtol=1e-15)


def test_the_quick_exp_of_small_numbers_has_the_same_bits():
    found = evaluated(np.concatenate([np.linspace(-1, 1, 8000), [0, 0.1, np.nan, -900, 0, 0, 0, 900]]))
    np.testing.assert_array_equal(found["small"], found["exp"])


def test_log():
    x = np.concatenate([np.geomspace(1e-300, 1e300, 40_000), np.linspace(0.5, 2, 40_000)])
    np.testing.assert_allclose(evaluated(x)["log"], np.log(x), rtol=1e-15)


@pytest.mark.parametrize("value", [1.41, 0.71, 1e-300, 0, np.inf])
def test_a_sum_of_logs_outlasts_the_range_of_their_product(value):
    found = numba.njit(**OPTIONS)(sum_of_logs)(np.full(40_000, float(value)), 40_000)
    np.testing.assert_allclose(found, 40_000 * np.log(value) if 0 < value < np.inf else np.nan, rtol=1e-13)


def test_values_out_of_range_are_never_plausible_numbers():
    found = evaluated([-np.inf, -800, 800, np.inf, np.nan, 0, -1, 1])
    np.testing.assert_array_equal(found["exp"][:6], [0, 0, np.inf, np.inf, np.nan, 1])
    np.testing.assert_array_equal(np.isnan(found["log"]), [1, 1, 0, 1, 1, 1, 1, 0])


@pytest.mark.parametrize("count", [1e-3, 0.7, 1, 12.5, 4000])
def test_log_gamma_and_digamma(count):
    """A difference is as exact as the larger of its terms."""
    x = np.concatenate([np.geomspace(1e-200, 1e-3, 800), np.geomspace(1e-3, 1e9, 8000)])
    found = evaluated(x, count)
    for name, function in (("gamma", special.gammaln), ("digamma", special.digamma)):
        upper, lower = function(x + count), function(x)
        size = np.maximum(1, np.maximum(abs(upper), abs(lower)))
        assert np.max(abs(found[name] - (upper - lower)) / size) < 1e-13


def test_normal_tails():
    z = np.linspace(-20, 20, 8000)
    found = evaluated(z)
    np.testing.assert_allclose(found["tail"], special.ndtr(-abs(z)), rtol=1e-13)
    np.testing.assert_allclose(found["density"], np.exp(-z * z / 2) / np.sqrt(2 * np.pi), rtol=1e-13)
    # The bound that Abramowitz and Stegun give.
    assert 1e-8 < np.max(abs(found["approximate"] - special.ndtr(-abs(z)))) < 7.5e-8


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="needs compiled code")
def test_uncompiled_kernels_give_the_same_numbers():
    x = np.geomspace(0.01, 20, 64)
    compiled, plain = evaluated(x, 2.5), evaluated(x, 2.5, _evaluate.py_func)
    for name in compiled:
        np.testing.assert_allclose(plain[name], compiled[name], rtol=1e-11)
