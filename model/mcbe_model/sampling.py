"""Turns uniform numbers into multinomial samples. numpy's sampler would hold the GIL between trials."""

import math

from mcbe_model.compiled.jit import entry, kernel
from mcbe_model.compiled.struct import Integers, Integers2, Reals2

_SMALL_MEAN = 16.0
"""Below this, counting up from 0 is quicker than working out the chance of the mode."""


@kernel
def _binomial(n: int, p: float, u: float) -> int:
    """A binomial count from the uniform number u, for p up to a half.

    The counts take their shares of (0, 1) in turn, outwards from the mode.
    """
    if n == 0 or p == 0:
        return 0
    first, odds, log_chance = 0, p / (1.0 - p), n * math.log1p(-p)
    if n * p > _SMALL_MEAN:
        first = int((n + 1) * p)
        ways = math.lgamma(n + 1.0) - math.lgamma(first + 1.0) - math.lgamma(n - first + 1.0)
        log_chance += ways + first * math.log(odds)
    above = below = math.exp(log_chance)
    high = low = first
    u -= above
    while u > 0 and above + below > 1e-18:  # Rounding can leave the chances just short of 1.
        above *= odds * (n - high) / (high + 1)
        high, u = high + 1, u - above
        if u <= 0:
            return high
        below = below * (low / (odds * (n - low + 1))) if low else 0.0
        low, u = max(low - 1, 0), u - below
        if u <= 0:
            return low
    return first


@entry
def multinomials(fish: Integers, chances: Reals2, slots: Integers2, uniforms: Reals2, values: Reals2) -> None:
    """Puts each sample's proportions into its `slots` of each trial's `values`.

    `chances` are by sample and bin: that a fish is in the bin if it is in no earlier one. Each but the last takes
    one of the trial's `uniforms`.
    """
    last = chances.shape[1] - 1
    for trial in range(len(values)):
        for sample in range(len(fish)):
            left = fish[sample]
            for i in range(last):
                count = _binomial(left, chances[sample, i], uniforms[trial, sample * last + i])
                values[trial, slots[sample, i]], left = count / fish[sample], left - count
            values[trial, slots[sample, last]] = left / fish[sample]
