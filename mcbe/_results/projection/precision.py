"""Monte Carlo errors of catch limits.

Replicates of one trial are alike, and the P* multiplier rests on the same trials. So each error is summed from the
trials' influences: how far each trial, with all its replicates, moves the estimate.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mcbe._models.protocol import Floats
from mcbe._results.analysis.estimates import Z_95


def influence_on_medians(by_replicate: Floats, rows: NDArray[np.int64], n_trials: int) -> Floats:
    """By year and trial. `rows` gives each replicate's trial."""
    width = min(Z_95 / (2 * math.sqrt(min(rows.size, n_trials))), 0.5)
    low, median, high = np.quantile(by_replicate, [0.5 - width, 0.5, 0.5 + width], axis=1)[..., None]
    above = np.sign(by_replicate - median) / (2 * rows.size)
    return (high - low) / (2 * width) * [np.bincount(rows, year, n_trials) for year in above]


def influence_on_pstar(limits: Floats, multiplier: float) -> Floats:
    """By trial, on the chance of overfishing that this multiplier is found to give. A tie counts half."""

    def share_below(values: Floats, others: Floats) -> Floats:
        ordered = np.sort(others)
        return (ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right")) / (
            2 * others.size
        )

    fished = multiplier * limits
    chances = share_below(fished, limits) - share_below(limits, fished)
    return (chances - chances.mean()) / limits.size


def standard_errors(influences: Floats) -> Floats:
    """NaN for a single trial."""
    n_trials = influences.shape[-1]
    return np.sqrt((influences**2).sum(axis=-1) * (n_trials / (n_trials - 1) if n_trials > 1 else math.nan))
