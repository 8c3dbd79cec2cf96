"""Tests of equality for numbers that were printed to seven digits."""

import math
from collections.abc import Iterable
from itertools import chain
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

T = TypeVar("T")
Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

PRINTED = 6e-7
"""The largest relative error of one printed number."""
NOISE = 2e-6
"""Misfits below this are all alike."""
MATCH = 3e-5
"""The largest misfit of a formula that is right, but is fed printed numbers."""


def misfits(proposed: ArrayLike, printed: ArrayLike, floor: float = 0.0) -> Array:
    """Relative differences; infinite for NaN. Below `floor` they are relative to `floor`."""
    with np.errstate(all="ignore"):
        errors = np.abs(np.subtract(proposed, printed)) / (np.abs(printed) + max(floor, 1e-300))
    return np.where(np.isnan(errors), np.inf, errors)


def misfit(proposed: ArrayLike, printed: ArrayLike, floor: float = 0.0) -> float:
    errors = misfits(proposed, printed, floor)
    return float(errors.max()) if errors.size else math.inf


def first_match(proposals: Iterable[tuple[float, T]]) -> tuple[T, bool]:
    """The first proposal that is exact, or else the closest, and whether it matches.

    They come as (misfit, proposal).
    """
    tried = []
    for error, proposal in proposals:
        if error < NOISE:
            return proposal, True
        tried.append((error, proposal))
    error, proposal = min(tried, key=lambda pair: pair[0])
    return proposal, error < MATCH


def first_tier(*tiers: Iterable[tuple[float, T]]) -> T | None:
    """The match in the first tier that has one. Later tiers are freer, and could come closer by chance."""
    for tier in tiers:
        proposal, matches = first_match(chain([(math.inf, None)], tier))
        if matches:
            return proposal
    return None


def rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def digits_needed(value: float, tolerance: float = PRINTED) -> int:
    return next((n for n in range(1, 9) if abs(rounded(value, n) - value) <= tolerance * abs(value)), 9)


def shortest(value: float, tolerance: float = PRINTED) -> float:
    """The number that someone probably typed, where `value` was worked back from printed results."""
    return rounded(value, digits_needed(value, tolerance))


def straight_line(x: Array, y: Array) -> tuple[float, float]:
    """The slope and intercept of least squares; NaN where there are none, which numpy's fits raise for."""
    slope = np.sum((x - x.mean()) * (y - y.mean())) / np.sum((x - x.mean()) ** 2)
    return float(slope), float(y.mean() - slope * x.mean())


def span_with_mean(
    years: NDArray[np.int64], values: Array, mean: float, tolerance: float = NOISE
) -> list[int] | None:
    """The first and last of the consecutive years whose `values` have this mean, within printing error."""
    totals = np.concatenate([[0], np.cumsum(values)])
    first, last = np.triu_indices(len(values))
    errors = np.abs((totals[last + 1] - totals[first]) / (last + 1 - first) - mean)
    if not (errors < tolerance).any():
        return None
    best = np.nanargmin(errors)
    return [int(years[first[best]]), int(years[last[best]])]
