"""Probabilities and quantiles of a sample of trials, each with its Monte Carlo standard error."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcbe._ensemble.store.shared_chains import CHAIN_NUMBER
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


def is_mostly_found(values: ArrayLike) -> bool:
    """Whether at least half the trials have a value. Fewer are an extreme, and their median describes nothing."""
    return 2 * finite(values).size >= np.size(values)


def varies(values: ArrayLike) -> bool:
    """By more than rounding."""
    sample = finite(values)
    return sample.size > 1 and bool(np.ptp(sample) > _ROUNDING * np.abs(sample).max())


def chains_of(sample: object) -> NDArray[np.int64] | None:
    """The chain of each of these trials, if they are labelled as sharing a posterior's chains."""
    coordinates = getattr(sample, "coords", {})
    is_by_trial = CHAIN_NUMBER in coordinates and getattr(sample, "ndim", 1) == 1
    return coordinates[CHAIN_NUMBER].to_numpy() if is_by_trial else None


def _inflation(happened: NDArray[np.bool_], chains: NDArray[np.int64] | None) -> float:
    """The factor by which shared chains widen the error of a share: what resampling whole chains gives.

    It is taken to be at least 1, since with few chains it is rough.
    """
    misses = happened - happened.mean()
    if chains is None or not misses.any() or (n_chains := np.unique(chains).size) < 2:
        return 1.0
    between_chains = (np.bincount(chains, misses) ** 2).sum() * n_chains / (n_chains - 1)
    return max(math.sqrt(between_chains / (misses**2).sum()), 1.0)


def probability(happened: ArrayLike, chains: NDArray[np.int64] | None = None) -> Estimate:
    """Estimate a probability as the share of trials in which something happened.

    Its error is Wilson's: about √(p(1 − p)/n), but not 0 where all trials agree.

    Parameters
    ----------
    happened
        True or False for each trial.
    chains
        The chain of each trial, where trials share a posterior's chains, which widens the error. A variable from
        `mcbe.open` carries this itself.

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
    inflation = _inflation(events.ravel(), chains_of(happened) if chains is None else chains)
    return Estimate(p, inflation * math.sqrt(n * p * (1 - p) + 0.25) / (n + 1))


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
        `mcbe.open` carries this itself.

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
    if (chains := chains_of(values) if chains is None else chains) is not None:
        spread *= _inflation(sample <= np.quantile(sample, level), chains[np.isfinite(np.asarray(values))])
    below, above = max(level - Z_95 * spread, 0), min(level + Z_95 * spread, 1)
    low, value, high = np.quantile(sample, [below, level, above]).tolist()
    return Estimate(value, spread * (high - low) / (above - below))


def trials_for(precision: float, error: float, trials: int) -> int:
    """How many trials give a 95% margin of `precision`, when `trials` gave this standard error."""
    return math.ceil(trials * (Z_95 * error / precision) ** 2)
