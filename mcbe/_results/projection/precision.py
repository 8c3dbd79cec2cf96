"""Monte Carlo errors of catch limits.

Replicates of one trial are alike, and the P* multiplier rests on the same trials. So each error is summed from the
trials' influences: how far each trial, with all its replicates, moves the estimate.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mcbe._models.protocol import Floats
from mcbe._results.analysis.estimates import Z_95
from mcbe._results.projection.risk import quantiles


def influence_on_quantiles(
    by_replicate: Floats, rows: NDArray[np.int64], n_trials: int, share: float = 0.5
) -> Floats:
    """Each trial's influence on each year's quantile. `rows` gives each replicate's trial."""
    width = Z_95 * math.sqrt(share * (1 - share) / min(rows.size, n_trials))
    ends = [max(share - width, 0), share, min(share + width, 1)]
    low, middle, high = quantiles(by_replicate, ends).T[..., None]
    above = (np.sign(by_replicate - middle) / 2 + (share - 0.5)) / rows.size
    return (high - low) / (ends[2] - ends[0] or 1) * [np.bincount(rows, year, n_trials) for year in above]


def influence_on_pstar(limits: Floats, multiplier: float) -> Floats:
    """Each trial's influence on the chance of overfishing that this multiplier is found to give. A tie counts half."""

    def share_below(values: Floats, others: Floats) -> Floats:
        ordered = np.sort(others)
        return (ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right")) / (
            2 * others.size
        )

    fished = multiplier * limits
    chances = share_below(fished, limits) - share_below(limits, fished)
    return (chances - chances.mean()) / limits.size


def standard_errors(influences: Floats, chains: NDArray[np.int64] | None = None) -> Floats:
    """The standard errors that these influences add up to; NaN for a single trial.

    Where one estimate's trials share a posterior's `chains`, each chain counts as one, unless that would give less.
    """
    n_trials = influences.shape[-1]
    errors = np.sqrt((influences**2).sum(axis=-1) * (n_trials / (n_trials - 1) if n_trials > 1 else math.nan))
    if chains is None:
        return errors
    by_chain = np.bincount(np.unique(chains, return_inverse=True)[1], influences)
    return np.fmax(errors, standard_errors(by_chain.astype(float)))
