"""Chances and quantiles, and the F that gives a chosen chance.

Replicates weigh equally, as `design.deal` deals them. What looks at the kept trials themselves takes their design.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import bisect, brentq

from mcbe._models.protocol import Floats
from mcbe._results.analysis.design import EQUAL, Design

_F_TOLERANCE = 1e-7
_TABLE_POINTS = 21


def quantiles(by_replicate: Floats, shares: ArrayLike) -> Floats:
    """numpy's quantiles over the last axis, which that of `shares` replaces. One sort is quicker than its way."""
    ordered, places = np.sort(by_replicate), np.asarray(shares) * (by_replicate.shape[-1] - 1)
    below, above = (ordered[..., whole(places).astype(int)] for whole in (np.floor, np.ceil))
    return below + (above - below) * (places % 1)


def median(by_replicate: Floats) -> Floats:
    return quantiles(by_replicate, 0.5)


def share_under(values: Floats, others: Floats, design: Design) -> Floats:
    """The share of the `others` that each value exceeds. A tie counts half."""
    return (design.share_below(others, values, "left") + design.share_below(others, values, "right")) / 2


def chance_above(f: Floats, limits: Floats, design: Design = EQUAL) -> float:
    """The chance that one of `f` exceeds an independent one of `limits`. Both have this design."""
    order = np.argsort(f)  # Sorted values are found several times quicker.
    return design[order].mean(share_under(f[order], limits, design))


def pstar_multiplier(limits: Floats, pstar: float, design: Design = EQUAL) -> float:
    """ψ, such that ψ times one trial's limit exceeds an independent trial's limit with the chance P*."""
    if pstar in (0, 0.5):
        return 2.0 * pstar
    widest = math.log(2 * limits.max() / limits.min())
    limits, design = np.sort(limits), design[np.argsort(limits)]
    return math.exp(
        bisect(lambda x: chance_above(math.exp(x) * limits, limits, design) - pstar, -widest, widest)
    )


@dataclass(frozen=True)
class MultiplierTable:
    """Turns P* into ψ: exactly at some values of P*, and by straight lines between them."""

    pstars: tuple[float, ...]
    multipliers: tuple[float, ...]

    @classmethod
    def of(cls, limits: Floats, pstars: list[float], design: Design = EQUAL) -> Self:
        """A table that holds these values of P*, and others between them."""
        grid = sorted({*pstars, *np.linspace(min(pstars), max(pstars), _TABLE_POINTS).tolist()})
        return cls(tuple(grid), tuple(pstar_multiplier(limits, pstar, design) for pstar in grid))

    def __call__(self, pstar: ArrayLike) -> Floats:
        return np.interp(np.asarray(pstar, dtype=float), self.pstars, self.multipliers)


def rebuilding_f(recovery: Callable[[float], Floats], probability: float, max_f: float) -> float:
    """The highest F at which this share of replicates has a `recovery` of at least 1; NaN if F = 0 fails."""
    enough = [0.0]

    @cache
    def margin(f: float) -> float:
        """How far the last replicate that must recover falls short. Unlike their count, it is continuous in F."""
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
