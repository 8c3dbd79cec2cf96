"""The functions of one number that templates call, each with its slope."""

import math

import numpy as np

from mcbe_model.compiled.jit import formula, kernel
from mcbe_model.compiled.lanes import Lanes, is_all, lanes, larger, magnitude, smaller, where
from mcbe_model.compiled.special import exp, log, log_gamma, normal_tail
from mcbe_model.compiled.struct import Reals
from mcbe_model.tape import codes

_MFEXP_LIMIT = 60.0
_HALF_LOG_2PI = 0.5 * math.log(2 * math.pi)


@formula
def _mfexp(x: Lanes, lowest: float) -> tuple[Lanes, Lanes]:
    """e^x, but e^60·(1 + 2d)/(1 + d) at d above 60, and e^lowest·(1 + d)/(1 + 2d) at d below `lowest`."""
    if is_all(magnitude(x) < _MFEXP_LIMIT):
        value = exp(x)
        return value, value
    above, below = larger(0.0, x - _MFEXP_LIMIT), larger(0.0, lowest - x)
    edge, divisor = exp(smaller(_MFEXP_LIMIT, larger(lowest, x))), (1.0 + above) * (1.0 + 2.0 * below)
    return edge * (1.0 + 2.0 * above) * (1.0 + below) / divisor, edge / (divisor * divisor)


@formula
def _in_lanes(code: int, x: Lanes) -> tuple[Lanes, Lanes]:
    if code == codes.MFEXP or code == codes.MFEXP_ABOVE:
        return _mfexp(x, -_MFEXP_LIMIT if code == codes.MFEXP else -1e300)
    if code == codes.LOG:
        return log(x), 1.0 / x
    if code == codes.LOG_GAMMA:
        stirling, product, _, digamma = log_gamma(x)
        return stirling - log(product) + _HALF_LOG_2PI, digamma
    if code == codes.CUMD_NORM:
        tail, density = normal_tail(x, True)
        return where(x < 0.0, tail, 1.0 - tail), density
    value = exp(x)
    return value, value


@kernel
def _singly(code: int, x: float) -> tuple[float, float]:
    if code == codes.ABS:
        return abs(x), 1.0 if x >= 0 else -1.0
    if code == codes.SQRT:
        return np.sqrt(x), 0.5 / np.sqrt(x)
    if code == codes.LOG:
        return np.log(x), 1.0 / x
    if code == codes.LOG_GAMMA:
        step = 1e-6 * max(abs(x), 1.0)
        return math.lgamma(x), (math.lgamma(x + step) - math.lgamma(x - step)) / (2.0 * step)
    if code == codes.SIN:
        return np.sin(x), np.cos(x)
    if code == codes.COS:
        return np.cos(x), -np.sin(x)
    if code == codes.TAN:
        return np.tan(x), 1.0 + np.tan(x) ** 2
    if code == codes.ASIN:
        return np.arcsin(x), 1.0 / np.sqrt(1.0 - x * x)
    if code == codes.ACOS:
        return np.arccos(x), -1.0 / np.sqrt(1.0 - x * x)
    if code == codes.ATAN:
        return np.arctan(x), 1.0 / (1.0 + x * x)
    if code == codes.SINH:
        return np.sinh(x), np.cosh(x)
    if code == codes.COSH:
        return np.cosh(x), np.sinh(x)
    if code == codes.TANH:
        return np.tanh(x), 1.0 - np.tanh(x) ** 2
    return np.floor(x), 0.0


@kernel
def apply_function(code: int, count: int, x: Reals, values: Reals, slopes: Reals) -> None:
    """Fills the first `count` values and slopes, and may write up to the end of their lanes."""
    if code > codes.CUMD_NORM:
        for i in range(count):
            values[i], slopes[i] = _singly(code, x[i])
        return
    for i in lanes(count):
        values[i], slopes[i] = _in_lanes(code, x[i])
    if code == codes.LOG or code == codes.LOG_GAMMA:
        for i in range(count):
            if not 1e-250 < x[i] < 1e30:  # Lanes serve only this range.
                values[i], slopes[i] = _singly(code, x[i])
