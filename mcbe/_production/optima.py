"""Chooses the base fit among the optima that the starts reach, and tells of its rivals."""

import numpy as np

from mcbe._models.fit import CONVERGED_GRADIENT
from mcbe._production.plan import Floats, Plan
from mcbe_model.production.trials import SAME_OPTIMUM, Results

_CHI_SQUARED_95 = 3.84
_MOST_OPTIMA = 4
_OTHER_STOCK = 0.1
"""Two optima differ for the analyst where the logarithms of MSY, K or B1/K are this far apart."""


def _equivalent_ratio(plan: Plan) -> float:
    """The ratio of objectives that a likelihood-ratio test accepts, with the errors' scale estimated."""
    n = np.count_nonzero(plan.inputs.values[plan.observations["multiplier_slot"]])
    return float(np.exp(_CHI_SQUARED_95 / n / (2 if plan.settings.production.is_absolute else 1)))


def distinct(recorded: Results) -> Floats:
    """The lowest few optima, as searched. Other data can make any of them the best."""
    converged = recorded.end_gradient < CONVERGED_GRADIENT
    heights = recorded.optima[0, converged]
    order = heights.argsort(kind="stable")
    is_new = np.diff(heights[order], prepend=-np.inf) > 10 * SAME_OPTIMUM
    return recorded.ends[converged][order[is_new][:_MOST_OPTIMA]]


def choose(plan: Plan, recorded: Results) -> tuple[Floats, tuple[str, ...]]:
    """The lowest optimum, as searched, and any warning. The first start must be the starting values.

    An optimum on a bound moves with that bound. So it gives way to the optimum of the starting values, where that
    is within the bounds and fits about as well.
    """
    optima, ends = recorded.optima[0], recorded.ends
    stocks = plan.natural(ends)[:, plan.of_the_stock]
    on_bound = ((stocks == plan.lower[plan.of_the_stock]) | (stocks == plan.upper[plan.of_the_stock])).any(
        axis=1
    )
    fits_well = (recorded.end_gradient < CONVERGED_GRADIENT) & (
        optima < _equivalent_ratio(plan) * optima.min()
    )
    best = int((ends == recorded.parameters).all(axis=1).argmax())
    if on_bound[best] and fits_well[0] and not on_bound[0]:
        best = 0
    differs = (np.abs(np.log(stocks / stocks[best])) > _OTHER_STOCK).any(axis=1)
    # Ends of equal height lie along a flat ridge, of which the standard errors warn.
    rivals = np.flatnonzero(fits_well & differs & (np.abs(optima - optima[best]) > SAME_OPTIMUM))
    if not rivals.size:
        return ends[best], ()
    rival = rivals[optima[rivals].argmin()]
    names, change = np.array(plan.parameters)[plan.of_the_stock], optima[rival] / optima[best] - 1
    values = ", ".join(f"{name} = {value:.4g}" for name, value in zip(names, stocks[rival], strict=True))
    return ends[best], (
        f"Another optimum{', on a bound,' * bool(on_bound[rival])} fits about as well: at {values} the objective "
        f"is {abs(change):.2%} {'higher' if change > 0 else 'lower'}. The data hardly tell the two apart.",
    )
