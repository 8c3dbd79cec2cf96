"""Chances over an ensemble, and the F that gives a chosen one."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import bisect, brentq

_F_TOLERANCE = 1e-7


def chance_above(f: NDArray[np.float64], limits: NDArray[np.float64]) -> float:
    """That one of `f` exceeds an independent one of `limits`. A tie counts half."""
    ordered, f = np.sort(limits), np.sort(f)
    below = np.searchsorted(ordered, f, "left").sum() + np.searchsorted(ordered, f, "right").sum()
    return float(below / (2 * f.size * ordered.size))


def pstar_multiplier(limits: NDArray[np.float64], pstar: float) -> float:
    """ψ, such that ψ times one trial's limit exceeds an independent trial's limit with the chance P*."""
    if pstar == 0.5:
        return 1.0
    widest = math.log(2 * limits.max() / limits.min())
    return math.exp(bisect(lambda x: chance_above(math.exp(x) * limits, limits) - pstar, -widest, widest))


def rebuilding_f(recovery: Callable[[float], NDArray[np.float64]], probability: float, max_f: float) -> float:
    """The highest F at which this share of replicates has a `recovery` of at least 1; NaN if F = 0 fails."""
    enough = [0.0]

    @cache
    def margin(f: float) -> float:
        """Of the last replicate that must recover. Unlike their count, it is continuous in F."""
        ratios = np.sort(recovery(f))
        needed = max(1, math.ceil(round(probability * ratios.size, 6)))
        if ratios[-needed] >= 1:
            enough.append(f)
        return 1 / max(ratios[-needed], 1e-9) - 1  # Nearly linear in F, so few projections find its root.

    if margin(0.0) > 0:
        return math.nan
    low, high = 0.0, min(0.5, max_f)
    while margin(high) <= 0:
        if high == max_f:
            return max_f
        low, high = high, min(2 * high, max_f)
    brentq(margin, low, high, xtol=_F_TOLERANCE)
    return max(enough)  # The root itself may lie on the wrong side.
