"""Probabilities and quantiles of a sample of trials, each with its Monte Carlo standard error."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcbe._errors import InputError
from mcbe._models.protocol import Floats
from mcbe._results.analysis.design import Design, design_of

Z_95 = 1.959964
_ROUNDING = 1e-9


class Estimate(NamedTuple):
    value: float
    error: float
    """The standard deviation of `value` over runs that differ only in their seed."""


def finite(values: ArrayLike) -> Floats:
    sample = np.asarray(values, dtype=float).ravel()
    return sample[np.isfinite(sample)]


def is_mostly_found(values: ArrayLike) -> bool:
    """Whether at least half the trials have a value. Fewer are an extreme, and their median describes nothing."""
    return 2 * finite(values).size >= np.size(values)


def varies(values: ArrayLike) -> bool:
    """Whether the values differ by more than rounding."""
    sample = finite(values)
    return sample.size > 1 and bool(np.ptp(sample) > _ROUNDING * np.abs(sample).max())


def _design(sample: object, chains: NDArray[np.int64] | None) -> Design:
    return design_of(sample) if chains is None else Design(chains)


def share_of(happened: NDArray[np.bool_], design: Design) -> Estimate:
    """The share of trials in which something happened, with its Monte Carlo error under their design."""
    if not happened.size:
        return Estimate(math.nan, math.nan)
    return Estimate(design.mean(happened), design.error_of_share(happened))


def quantile_of(values: Floats, level: float, design: Design) -> Estimate:
    """A quantile of the trials' values, with its Monte Carlo error under their design."""
    is_found = np.isfinite(values)
    sample, design = values[is_found], design[is_found]
    if sample.size < 2:
        return Estimate(float(sample[0]) if sample.size else math.nan, math.nan)
    spread = design.error_of_level(sample, level)
    below, above = max(level - Z_95 * spread, 0), min(level + Z_95 * spread, 1)
    low, value, high = design.quantiles(sample, [below, level, above]).tolist()
    return Estimate(value, spread * (high - low) / (above - below))


def probability(happened: ArrayLike, chains: NDArray[np.int64] | None = None) -> Estimate:
    """Estimate a probability as the share of trials in which something happened.

    Its error is Wilson's: about √(p(1 − p)/n), but not 0 where all trials agree.

    Parameters
    ----------
    happened
        True or False for each trial.
    chains
        The chain of each trial, where trials share a posterior's chains, which widens the error. A variable from
        `mcbe.open` carries this itself, and a combined store's weights too.

    Returns
    -------
    Estimate
        A pair of `value` and `error`. The error is how much the value would move with another seed.

    Examples
    --------
    >>> analysis.probability([True, False, False, False]).value
    0.25
    """
    return share_of(np.asarray(happened, dtype=bool).ravel(), _design(happened, chains))


def quantile(values: ArrayLike, level: float, chains: NDArray[np.int64] | None = None) -> Estimate:
    """Estimate the value below which a given share of the trials lies.

    Its error is that of the share, times the slope of the sample's quantile function there.

    Parameters
    ----------
    values
        The sample. Values that are not finite are left out.
    level
        The share, between 0 and 1. The median is 0.5.
    chains
        The chain of each trial, where trials share a posterior's chains, which widens the error. A variable from
        `mcbe.open` carries this itself, and a combined store's weights too.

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
    return quantile_of(np.asarray(values, dtype=float).ravel(), level, _design(values, chains))


def trials_for(precision: float, error: float, trials: int) -> int:
    """How many trials give a 95% margin of `precision`, when `trials` gave this standard error."""
    return math.ceil(trials * (Z_95 * error / precision) ** 2)
