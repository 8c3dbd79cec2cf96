"""Limited-memory BFGS on top of a dense preconditioner, with bounds kept by an active set."""

import math

from mcbe_model import CONVERGED_GRADIENT
from mcbe_model.compiled.jit import kernel
from mcbe_model.compiled.lanes import fma, highest, lanes, larger, magnitude, smaller, spread, total, where
from mcbe_model.compiled.struct import Singles2
from mcbe_model.optimiser.active_set import hold_blocked, precondition, reset_active_set, wants_release
from mcbe_model.optimiser.corners import NO_CORNER, likeliest_corner, slide
from mcbe_model.optimiser.linear_algebra import add_multiple, assign, dot
from mcbe_model.optimiser.search import MEMORY, Search, largest_gradient

_SUFFICIENT_DECREASE, _SUFFICIENT_FLATTENING = 1e-4, 0.9
_SHORT_STEP, _SUSPECT_STEPS, _EVALUATIONS_A_SLIDE = 0.01, 3, 6
_NEAR_BEST, _STEPS_TO_GIVE_UP = 2.0, 3
_FURTHEST_FALL = 10.0
"""In units of the slope along a Newton step. A parabola would fall by a half."""
_ROUNDING = 1e-11
"""The objective's relative noise. Within it, a step is judged by the gradient alone."""


@kernel
def _quasi_newton_direction(search: Search, inverse: Singles2, first: int, stop: int) -> None:
    """The two-loop recursion (Nocedal 1980) over the remembered steps `first` to `stop`."""
    n, pull, direction = search.n, search.scratch, search.direction
    for j in lanes(n):
        pull[j] = -search.gradient[j]
    for past in range(stop - 1, first - 1, -1):
        k = past % MEMORY
        search.step_weights[k] = dot(search.steps[k], pull, n) * search.curvatures[k]
        add_multiple(pull, -search.step_weights[k], search.gradient_changes[k], n)
    precondition(search, inverse, pull, direction)
    for past in range(first, stop):
        k = past % MEMORY
        overlap = dot(search.gradient_changes[k], direction, n) * search.curvatures[k]
        add_multiple(direction, search.step_weights[k] - overlap, search.steps[k], n)


@kernel
def _longest_step(search: Search) -> float:
    """The step that reaches the first bound, or that moves some parameter further than is prudent."""
    tightest = spread(0.0)
    for i in lanes(search.n):
        x, heading = search.x[i], search.direction[i]
        prudent = larger(0.25 * magnitude(x), 2.0)
        room = where(heading > 0.0, search.upper[i] - x, x - search.lower[i])
        tightest = larger(magnitude(heading) / smaller(larger(room, 0.0), prudent), tightest)
    return (1.0 + 1e-12) / highest(tightest)


@kernel
def _line_search(
    search: Search, value: float, slope: float, longest: float, corner: int
) -> tuple[float, float]:
    """Leaves in `next_x` a point that meets Wolfe's conditions. Returns its value, or infinity, and the step."""
    if not slope < 0:
        return math.inf, 1.0
    noise = _ROUNDING * (1.0 + abs(value))
    step, has_shrunk = min(1.0, longest), False
    for _ in range(30):
        for i in lanes(search.n):
            moved = search.x[i] + step * search.direction[i]
            search.next_x[i] = smaller(search.upper[i], larger(search.lower[i], moved))
        next_value = slide(search, corner, search.next_x, search.next_gradient)
        end_slope = dot(search.next_gradient, search.direction, search.n)
        is_lower = next_value <= value + _SUFFICIENT_DECREASE * step * slope
        if is_lower or (next_value <= value + noise and end_slope <= -slope):
            if has_shrunk or step >= longest or end_slope >= _SUFFICIENT_FLATTENING * slope:
                return next_value, step
            step = min(4.0 * step, longest)
        else:
            assign(search.far_gradient, search.next_gradient)
            parabola = -0.5 * slope * step / (next_value - value - slope * step)
            step, has_shrunk = step * min(max(parabola, 0.1), 0.5), True
    return math.inf, 0.0


@kernel
def _remember_step(search: Search, k: int) -> bool:
    """Adds the last step to the optimiser's memory, and says whether it did.

    Only a step along which the objective curves upwards keeps the approximation positive definite.
    """
    step, change = search.direction, search.scratch
    for j in lanes(search.n):
        step[j], change[j] = search.next_x[j] - search.x[j], search.next_gradient[j] - search.gradient[j]
    curvature = dot(step, change, search.n)
    if not curvature > max(-1e-6 * dot(step, search.gradient, search.n), 1e-200):
        return False
    assign(search.steps[k], step)
    assign(search.gradient_changes[k], change)
    search.curvatures[k] = 1.0 / curvature
    return True


@kernel
def _move_to_corner(search: Search, inverse: Singles2, value: float) -> tuple[int, float]:
    """Moves `search.x` onto the crease that keeps its steps short, if there is one. Gives its parameter and value."""
    suspect = likeliest_corner(search, inverse)
    if suspect == NO_CORNER:
        return NO_CORNER, value
    assign(search.next_x, search.x)
    slid = slide(search, suspect, search.next_x, search.next_gradient)
    is_crease = abs(search.far_gradient[suspect]) > 0.1 * CONVERGED_GRADIENT
    if not (is_crease and search.next_gradient[suspect] == 0 and slid <= value + 1e-9):
        return NO_CORNER, value
    assign(search.x, search.next_x)
    assign(search.gradient, search.next_gradient)
    return suspect, slid


@kernel
def _is_heading_back(search: Search, value: float) -> bool:
    """Whether the objective looks like one parabola from here down to the best optimum so far."""
    height, rise = value - search.best_value[0], spread(0.0)
    if not 0 < height < _NEAR_BEST:
        return False
    for j in lanes(search.n):
        rise = fma(search.x[j] - search.best_x[j], search.gradient[j], rise)
    return abs(0.5 * total(rise) - height) < 0.25 * height


@kernel
def descend(search: Search, inverse: Singles2, value: float, tolerance: float, evaluations: int) -> float:
    """Moves `search.x`, whose value and gradient are known, downhill. Returns the value where it stops.

    That is infinite if it gave up.
    """
    reset_active_set(search, inverse)
    first = stop = short_steps = steps_back = hopeless_steps = 0
    corner = NO_CORNER
    budget = search.evaluations[0] + evaluations
    while search.evaluations[0] < budget:
        largest = largest_gradient(search)
        if largest < tolerance and (largest < CONVERGED_GRADIENT or search.most_left[0] == math.inf):
            break
        if wants_release(search, largest):
            reset_active_set(search, inverse)
            first = stop
        _quasi_newton_direction(search, inverse, first, stop)
        longest = _longest_step(search)
        while longest == 0 and hold_blocked(search, inverse):
            first = stop  # The remembered steps moved a parameter that is now held.
            _quasi_newton_direction(search, inverse, first, stop)
            longest = _longest_step(search)
        slope = dot(search.gradient, search.direction, search.n)
        # −slope is gᵀ·H⁻¹·g: the squared distance to the optimum, in standard errors.
        if largest < tolerance and -slope < search.most_left[0] ** 2:
            break
        steps_back = steps_back + 1 if _is_heading_back(search, value) else 0
        hopeless_steps = hopeless_steps + 1 if value + _FURTHEST_FALL * slope > search.to_beat[0] else 0
        if max(steps_back, hopeless_steps) == _STEPS_TO_GIVE_UP:
            return math.inf
        next_value, step = _line_search(search, value, slope, longest, corner)
        short_steps += step < _SHORT_STEP
        if corner == NO_CORNER and (short_steps >= _SUSPECT_STEPS or step == 0):
            short_steps = 0
            corner, slid = _move_to_corner(search, inverse, value)
            if corner != NO_CORNER:
                first, value = stop, slid
                budget = search.evaluations[0] + _EVALUATIONS_A_SLIDE * evaluations
                continue
            next_value, step = _line_search(search, value, slope, longest, corner)
        if next_value == math.inf:
            if first == stop:
                break
            first = stop
            continue
        if _remember_step(search, stop % MEMORY):
            stop += 1
            first = max(first, stop - MEMORY)
        assign(search.x, search.next_x)
        assign(search.gradient, search.next_gradient)
        value = next_value
    return value
