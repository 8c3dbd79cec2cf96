"""Frees a fit from the starting values that has stalled on a step in selectivity.

While the stock's size is still far off, a logistic can narrow to a step. No age then lies on its slope, so the
gradient vanishes, though a wider curve may fit far better.
"""

from collections.abc import Sequence

import numpy as np

from mcbe_model.optimiser.minimise import ALL_PHASES, minimise
from mcbe_model.optimiser.search import Search

_STEP, _WIDE = 0.1, 0.5
"""Widths, in years."""
_LEAST_GAIN = 1e-4


def widen_steps(names: Sequence[str], search: Search, value: float, tolerance: float) -> None:
    """Refits with each such curve wider, and then with it as it began. `search.x` keeps whatever is better."""
    for i, name in enumerate(names):
        curve, _, key = name.rpartition(".")
        for from_start in (False, True) if key in ("width", "descending_width") else ():
            if search.x[i] > _STEP:
                break
            best = search.x.copy()
            if from_start:
                own = np.flatnonzero([each.startswith(f"{curve}.") for each in names])
                search.x[own] = search.start[own]
            search.x[i] = min(max(search.x[i], _WIDE), search.upper[i])
            if (found := minimise(search, ALL_PHASES, tolerance)) < value - _LEAST_GAIN:
                value = found
            else:
                search.x[:] = best
