"""Where fits start. The objective has long ridges and can have several optima, so one start will not do."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import qmc

from mcbe._models.production.plan import ProductionPlan
from mcbe._models.protocol import Arrays, Floats
from mcbe_model.production.trials import SAME_OPTIMUM, Starts

_SPREAD = 64
_DEPLETIONS = (np.nan, 0.1, 0.3, 0.6)
_GRADIENT = 1e-6
"""Far below what counts as converged, because a small gradient can lie a long way along a ridge."""
_SMOOTHINGS = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5)
"""Absolute values have a corner at 0. It is rounded off over these widths, each fit starting the next."""
_SHARP_STAGE = 2
"""The wider roundings merge neighbouring optima. A fit that skips them stays in the one that it is near."""


def at(parameters: Floats, depletion: ArrayLike = np.nan) -> Arrays:
    """Starts at these parameters and depletions, as arrays by start so that a store can keep them."""
    return {
        "parameters": parameters,
        "depletion": np.full(len(parameters), depletion),
        "first_stage": np.zeros(len(parameters), dtype=np.int64),
    }


def at_several_depletions(searched: Floats) -> Arrays:
    """Starts from one point, adjusted to several depletions. A held parameter or a new input can throw it far off."""
    return at(np.tile(searched, (len(_DEPLETIONS), 1)), _DEPLETIONS)


def joined(first: Arrays, second: Arrays) -> Arrays:
    return {name: np.concatenate([first[name], second[name]]) for name in first}


def chosen(starts: Arrays, positions: list[int] | slice) -> Arrays:
    return {name: array[positions] for name, array in starts.items()}


def for_kernel(plan: ProductionPlan, starts: Arrays, wants_hessian: bool) -> Starts:
    is_absolute = plan.settings.production.is_absolute
    return Starts(
        parameters=starts["parameters"],
        depletion=starts["depletion"],
        first_stage=starts["first_stage"] * is_absolute,
        smoothings=_SMOOTHINGS if is_absolute else (0.0,),
        tolerance=_GRADIENT,
        wants_hessian=wants_hessian,
    )


def spread(plan: ProductionPlan) -> Arrays:
    """The starting values, then points that fill the bounds of MSY, K and B1/K evenly. The kernel finds each q."""
    varied, starts = plan.of_the_stock, at(np.zeros((1 + _SPREAD, len(plan.parameters))))
    if not varied.any():
        return chosen(starts, [0])
    points = qmc.Halton(varied.sum(), scramble=False).random(1 + _SPREAD)[1:]
    bounds = plan.searched(plan.lower)[varied], plan.searched(plan.upper)[varied]
    starts["parameters"][1:, varied] = qmc.scale(points, *bounds)
    # Halton's bases are 2, 3 and 5, so every seventh point is spread too.
    starts["first_stage"][::7] = _SHARP_STAGE
    # A point's first coordinate is the parameter that a depletion replaces.
    depleted = 1 + np.flatnonzero(np.arange(_SPREAD) % 7 < 3)
    starts["depletion"][depleted] = 0.05 + 0.8 * points[depleted - 1, 0]
    return starts


def useful(optima: Floats, known: int) -> list[int]:
    """A few starts that, with the first `known`, reach every trial's best. `optima` are by trial and start."""
    reaches = optima <= optima.min(axis=1, keepdims=True) + 10 * SAME_OPTIMUM
    chosen, unmet = [], ~reaches[:, :known].any(axis=1)
    while unmet.any():
        chosen.append(int(reaches[unmet].sum(axis=0).argmax()))
        unmet &= ~reaches[:, chosen[-1]]
    return chosen
