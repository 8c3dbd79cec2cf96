"""Probabilities and quantiles of a sample of trials, each with its Monte Carlo standard error."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mcbe._errors import InputError
from mcbe._models.protocol import Floats

Z_95 = 1.959964
_ROUNDING = 1e-9


class Estimate(NamedTuple):
    value: float
    error: float
    """The standard deviation of `value` over runs that differ only in their seed."""


def finite(values: ArrayLike) -> Floats:
    sample = np.asarray(values, dtype=float).ravel()
    return sample[np.isfinite(sample)]


def varies(values: ArrayLike) -> bool:
    """By more than rounding."""
    sample = finite(values)
    return sample.size > 1 and bool(np.ptp(sample) > _ROUNDING * np.abs(sample).max())


def probability(happened: ArrayLike) -> Estimate:
    """Estimate a probability as the share of trials in which something happened.

    Its error is Wilson's: about √(p(1 − p)/n), but not 0 where all trials agree.

    Parameters
    ----------
    happened
        True or False for each trial.

    Returns
    -------
    Estimate
        A pair of `value` and `error`. The error is how much the value would move with another seed.

    Examples
    --------
    >>> analysis.probability([True, False, False, False]).value
    0.25
    """
    events = np.asarray(happened, dtype=bool)
    if not (n := events.size):
        return Estimate(math.nan, math.nan)
    p = float(events.mean())
    return Estimate(p, math.sqrt(n * p * (1 - p) + 0.25) / (n + 1))


def quantile(values: ArrayLike, level: float) -> Estimate:
    """Estimate the value below which a given share of the trials lies.

    Its error is that of the share, times the slope of the sample's quantile function there.

    Parameters
    ----------
    values
        The sample. Values that are not finite are left out.
    level
        The share, between 0 and 1. The median is 0.5.

    Returns
    -------
    Estimate
        A pair of `value` and `error`. The error is how much the value would move with another seed.

    Examples
    --------
    >>> analysis.quantile([1, 2, 3, 4, 5], 0.5).value
    3.0
    """
    if not 0 < level < 1:
        raise InputError(f"a quantile's level must be between 0 and 1, such as 0.95, not {level:g}")
    sample = finite(values)
    if sample.size < 2:
        return Estimate(float(sample[0]) if sample.size else math.nan, math.nan)
    spread = math.sqrt(level * (1 - level) / sample.size)
    below, above = max(level - Z_95 * spread, 0), min(level + Z_95 * spread, 1)
    low, value, high = np.quantile(sample, [below, level, above]).tolist()
    return Estimate(value, spread * (high - low) / (above - below))


def trials_for(precision: float, error: float, trials: int) -> int:
    """How many trials give a 95% margin of `precision`, when `trials` gave this standard error."""
    return math.ceil(trials * (Z_95 * error / precision) ** 2)
