"""Monte Carlo errors of catch limits.

Replicates of one trial are alike, and the P* multiplier rests on the same trials. So each error is summed from the
trials' influences: how far each trial, with all its replicates, moves the estimate.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mcbe._models.protocol import Floats
from mcbe._results.analysis.design import EQUAL, Design
from mcbe._results.analysis.estimates import Z_95
from mcbe._results.projection.risk import quantiles, share_under


def influence_on_quantiles(
    by_replicate: Floats, rows: NDArray[np.int64], n_trials: int, share: float = 0.5
) -> Floats:
    """Each trial's influence on each year's quantile. `rows` gives each replicate's trial."""
    width = Z_95 * math.sqrt(share * (1 - share) / min(rows.size, n_trials))
    ends = [max(share - width, 0), share, min(share + width, 1)]
    low, middle, high = quantiles(by_replicate, ends).T[..., None]
    above = (np.sign(by_replicate - middle) / 2 + (share - 0.5)) / rows.size
    return (high - low) / (ends[2] - ends[0] or 1) * [np.bincount(rows, year, n_trials) for year in above]


def influence_on_pstar(limits: Floats, multiplier: float, design: Design = EQUAL) -> Floats:
    """Each trial's influence on the chance of overfishing that this multiplier is found to give."""
    fished = multiplier * limits
    chances = share_under(fished, limits, design) - share_under(limits, fished, design)
    return (chances - design.mean(chances)) * (1 / limits.size if design.weights is None else design.weights)
