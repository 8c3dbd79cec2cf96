"""Coordinates for a stock that stays on the edge of collapse.

Below B_MSY, a catch near the surplus production magnifies any change in biomass, year after year. The objective is
then a curved valley that can be a millionth wide, which no optimiser can follow. But it is smooth in the biomass of the
most sensitive year. So the search moves that, and one of MSY, K and B1/K is solved for to match it.
"""

import math

from mcbe_model.compiled.jit import kernel
from mcbe_model.compiled.struct import Reals
from mcbe_model.optimiser.search import Search, evaluate
from mcbe_model.production.state import Production, set_parameters
from mcbe_model.production.trajectory import clear, magnification, trajectory, trajectory_adjoint

_SENSITIVE = 100.0
"""A trajectory that magnifies a change of biomass this much gets an anchor."""
_REACH = 10.0
"""How far one search may move the anchored log biomass."""
_ROUNDING, _MISSED, _MOST_STEPS = 4e-15, 1e-9, 100
_MOST_SHIFTS = 20
_STEEPEST = 1e12
"""Beyond this slope the pivot has too few digits to fix the biomass."""


@kernel
def _fill_slopes(model: Production) -> None:
    """Fills the slopes of the anchored log biomass on the last trajectory. `model.adjoint` gets them by slot."""
    clear(model.adjoint)
    clear(model.biomass_adjoint)
    model.biomass_adjoint[model.anchor.time[0]] = 1.0
    trajectory_adjoint(model)
    for i in range(len(model.centre)):
        model.anchor.slopes[i] = model.adjoint[model.parameter_slot[i]]


@kernel
def solve_pivot(model: Production, log_biomass: float) -> bool:
    """Whether a pivot within its bounds gives this biomass. Bisection takes over where Newton's steps overshoot."""
    anchor, slot = model.anchor, model.anchor.slot[0]
    low, high, value = anchor.bounds[0], anchor.bounds[1], anchor.value[0]
    for _ in range(_MOST_STEPS):
        model.log_value[slot] = anchor.centre[0] + value
        trajectory(model)
        _fill_slopes(model)
        gap = model.log_biomass[anchor.time[0]] - log_biomass
        step = -gap / model.adjoint[slot]
        if abs(step) < _ROUNDING or high - low < _ROUNDING:
            anchor.value[0], slope = value, abs(model.adjoint[slot])
            return slope < _STEEPEST and abs(gap) < _MISSED + 2.0 * _ROUNDING * slope
        if (gap > 0) == (anchor.sign[0] > 0):
            high = value
        else:
            low = value
        value = value + step if low < value + step < high else 0.5 * (low + high)
    return False


@kernel
def anchor_gradient(model: Production, gradient: Reals) -> None:
    """Turns a gradient by the parameters into one by the anchored biomass and the other parameters."""
    pivot, slopes = model.anchor.pivot[0], model.anchor.slopes
    by_biomass = gradient[pivot] / slopes[pivot]
    for i in range(len(slopes)):
        gradient[i] -= by_biomass * slopes[i]
    gradient[pivot] = by_biomass


@kernel
def _most_sensitive_time(model: Production) -> int:
    """The time, in half years, whose biomass most magnifies an earlier change; 0 where no year is sensitive."""
    time, most, product = 0, _SENSITIVE, 1.0
    for y in range(len(model.catch)):
        product = max(product, 1.0) * magnification(model, y)
        if product > most:
            time, most = 2 * y + 2, product
    return time


@kernel
def _take_pivot(model: Production, search: Search, i: int) -> None:
    anchor = model.anchor
    anchor.slot[0], anchor.centre[0], anchor.value[0] = model.parameter_slot[i], model.centre[i], search.x[i]
    anchor.bounds[0], anchor.bounds[1] = search.lower[i], search.upper[i]


@kernel
def set_anchor(model: Production, search: Search) -> None:
    """Anchors the search on a year's biomass, if `search.x` calls for that.

    The pivot is the parameter that can move that biomass furthest.
    """
    anchor, most = model.anchor, 0.0
    if evaluate(search, search.x, search.gradient) == math.inf:
        return
    anchor.time[0] = _most_sensitive_time(model)
    if not anchor.time[0]:
        return
    _fill_slopes(model)
    for i in range(search.n):
        room = min(search.x[i] - search.lower[i], search.upper[i] - search.x[i])
        if search.estimated[i] and room * abs(anchor.slopes[i]) > most:
            anchor.pivot[0], most = i, room * abs(anchor.slopes[i])
    if not most or not abs(anchor.slopes[anchor.pivot[0]]) < _STEEPEST:
        anchor.time[0] = 0
        return
    pivot, log_biomass = anchor.pivot[0], model.log_biomass[anchor.time[0]]
    _take_pivot(model, search, pivot)
    anchor.sign[0] = math.copysign(1.0, anchor.slopes[pivot])
    search.x[pivot] = log_biomass
    search.lower[pivot], search.upper[pivot] = log_biomass - _REACH, log_biomass + _REACH


@kernel
def _first_estimated(model: Production, search: Search) -> int:
    """The position of the first of MSY, K and B1/K that is estimated; −1 if none is."""
    for slot in (model.msy_slot, model.k_slot, model.b1_over_k_slot):
        for i in range(search.n):
            if search.estimated[i] and model.parameter_slot[i] == slot:
                return i
    return -1


@kernel
def match_depletion(model: Production, search: Search, depletion: float) -> None:
    """Moves one parameter so that the last biomass over K is `depletion`, if the bounds allow.

    Beside the valley the objective falls away from it, so a search must start within it.
    """
    anchor, moved = model.anchor, _first_estimated(model, search)
    if moved < 0:
        return
    set_parameters(model, search.x)
    slot, log_msy = model.parameter_slot[moved], model.log_value[model.msy_slot]
    # Only by MSY is the last biomass sure to rise, so that is solved for even where it is fixed.
    anchor.time[0], anchor.slot[0], anchor.sign[0] = len(model.log_biomass) - 1, model.msy_slot, 1.0
    if slot == model.msy_slot:
        _take_pivot(model, search, moved)
    else:
        anchor.centre[0], anchor.value[0], anchor.bounds[0], anchor.bounds[1] = log_msy, 0.0, -_REACH, _REACH
    for _ in range(_MOST_SHIFTS):
        if not solve_pivot(model, math.log(depletion) + model.log_value[model.k_slot]):
            break
        if slot == model.msy_slot:
            search.x[moved] = anchor.value[0]
            break
        # Newton's method again: at one depletion, the MSY that is needed is a smooth function of the parameter.
        slope = anchor.slopes[moved] - (slot == model.k_slot)
        step = anchor.value[0] * model.adjoint[model.msy_slot] / slope
        if not abs(step) > _ROUNDING:
            break
        wanted = search.x[moved] + min(max(step, -0.5), 0.5)
        search.x[moved] = min(max(wanted, search.lower[moved]), search.upper[moved])
        set_parameters(model, search.x)
    anchor.time[0], model.log_value[model.msy_slot] = 0, log_msy


@kernel
def lift_anchor(model: Production, search: Search) -> None:
    """Gives `search.x` its own parameters again."""
    anchor, pivot = model.anchor, model.anchor.pivot[0]
    if anchor.time[0]:
        evaluate(search, search.x, search.next_gradient)
        search.x[pivot], anchor.time[0] = anchor.value[0], 0
        search.lower[pivot], search.upper[pivot] = anchor.bounds[0], anchor.bounds[1]
