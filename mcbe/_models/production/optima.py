"""Chooses the base fit among the optima that the starts reach, and tells of its rivals."""

import numpy as np
from numpy.typing import NDArray

from mcbe._models.fit import CONVERGED_GRADIENT
from mcbe._models.production.plan import ProductionPlan
from mcbe._models.protocol import Floats
from mcbe_model.production.trials import SAME_OPTIMUM, Results

_CHI_SQUARED_95 = 3.84
_MOST_OPTIMA = 4
_OTHER_STOCK = 0.1
"""Two optima differ for the analyst where the logarithms of MSY, K or B1/K are this far apart."""


def _fits_well(plan: ProductionPlan, recorded: Results) -> NDArray[np.bool_]:
    """Whether each start reached an optimum that a likelihood-ratio test cannot tell from the lowest."""
    n = np.count_nonzero(plan.inputs.values[plan.observations["multiplier_slot"]])
    ratio = np.exp(_CHI_SQUARED_95 / n / (2 if plan.settings.production.is_absolute else 1))
    return (recorded.end_gradient < CONVERGED_GRADIENT) & (recorded.optima[0] < ratio * recorded.optima.min())


def contenders(plan: ProductionPlan, recorded: Results) -> NDArray[np.intp]:
    """The starts that reached the lowest few optima that fit well. Bootstrapped data can make any of them the best."""
    fits_well = _fits_well(plan, recorded)
    heights = recorded.optima[0, fits_well]
    order = heights.argsort(kind="stable")
    is_new = np.diff(heights[order], prepend=-np.inf) > 10 * SAME_OPTIMUM
    return np.flatnonzero(fits_well)[order[is_new][:_MOST_OPTIMA]]


def choose(plan: ProductionPlan, recorded: Results) -> tuple[Floats, tuple[str, ...]]:
    """The lowest optimum, as searched, and any warning. The first start must be the starting values.

    An optimum on a bound moves with that bound. So it gives way to the optimum of the starting values, where that
    is within the bounds and fits about as well.
    """
    optima, ends = recorded.optima[0], recorded.ends
    stocks = plan.natural(ends)[:, plan.of_the_stock]
    on_bound = ((stocks == plan.lower[plan.of_the_stock]) | (stocks == plan.upper[plan.of_the_stock])).any(
        axis=1
    )
    fits_well = _fits_well(plan, recorded)
    best = int((ends == recorded.parameters).all(axis=1).argmax())

    def compared(other: int) -> str:
        names, change = np.array(plan.parameters)[plan.of_the_stock], optima[other] / optima[best] - 1
        values = ", ".join(f"{name} = {value:.4g}" for name, value in zip(names, stocks[other], strict=True))
        return f"at {values} the objective is {abs(change):.2%} {'higher' if change > 0 else 'lower'}"

    warnings: tuple[str, ...] = ()
    if not fits_well[best] and fits_well.any():
        stalled, best = best, int(np.where(fits_well, optima, np.inf).argmin())
        if optima[stalled] < optima[best] - 10 * SAME_OPTIMUM:
            warnings = (f"Another search fitted slightly better but did not converge: {compared(stalled)}.",)
    if on_bound[best] and fits_well[0] and not on_bound[0]:
        best = 0
    differs = (np.abs(np.log(stocks / stocks[best])) > _OTHER_STOCK).any(axis=1)
    # Ends of equal height lie along a flat ridge, of which the standard errors warn.
    rivals = np.flatnonzero(fits_well & differs & (np.abs(optima - optima[best]) > SAME_OPTIMUM))
    if rivals.size:
        rival = rivals[optima[rivals].argmin()]
        place = ", on a bound," * bool(on_bound[rival])
        warnings += (f"Another optimum{place} fits about as well: {compared(rival)}.",)
    return ends[best], warnings
