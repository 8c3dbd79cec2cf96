"""Optima where the objective has a crease, as where a curve's peak passes from one age to the next.

The gradient is not 0 on either side, but a blend of the two sides' gradients is. With one parameter kept at its
own best value, the objective is smooth in the others, and that blend is its gradient.
"""

import math

from mcbe_model import CONVERGED_GRADIENT
from mcbe_model.compiled.jit import formula, kernel
from mcbe_model.compiled.lanes import lanes
from mcbe_model.compiled.struct import Reals, Singles2
from mcbe_model.optimiser.active_set import free_variance
from mcbe_model.optimiser.linear_algebra import assign
from mcbe_model.optimiser.search import Search, evaluate, is_held, largest_gradient

NO_CORNER = -1
_FIRST_STEP, _BRACKET, _CLEAR = 1e-6, 1e-11, 1e-3


@formula
def _narrowest(x: float) -> float:
    return _BRACKET + 1e-15 * abs(x)


@kernel
def _blend(search: Search, i: int, gradient: Reals) -> None:
    """Blends `gradient` with `far_gradient`, from across the crease, so that its slope in parameter i is 0."""
    share = gradient[i] / (gradient[i] - search.far_gradient[i])
    for j in lanes(search.n):
        gradient[j] += share * (search.far_gradient[j] - gradient[j])
    gradient[i] = 0.0


@kernel
def slide(search: Search, i: int, x: Reals, gradient: Reals) -> float:
    """The objective after moving `x[i]` to its best value. The other side's gradient goes in `far_gradient`."""
    value = far_value = evaluate(search, x, gradient)
    if i == NO_CORNER:
        return value
    assign(search.far_gradient, gradient)
    near = far = x[i]
    step, is_bracketed = math.copysign(_FIRST_STEP, -gradient[i]), False
    narrowest = _narrowest(near)
    for _ in range(80 if value < math.inf and gradient[i] != 0 else 0):
        if not is_bracketed:
            x[i], step = min(max(near + step, search.lower[i]), search.upper[i]), 30.0 * step
        elif abs(far - near) > 2.5 * narrowest:
            # Where the two tangents meet, unless rounding hides that.
            width, far_slope = far - near, search.far_gradient[i]
            share = (far_value - value - far_slope * width) / ((gradient[i] - far_slope) * width)
            least = narrowest / abs(width)
            x[i] = near + width * (min(max(share, least), 1.0 - least) if abs(share - 0.5) < 0.501 else 0.5)
        else:
            _blend(search, i, gradient)
            break
        tried_value = evaluate(search, x, search.tried_gradient) if x[i] != near else math.inf
        if tried_value == math.inf:
            break
        if search.tried_gradient[i] * gradient[i] > 0:
            near, value = x[i], tried_value
            assign(gradient, search.tried_gradient)
        else:
            far, far_value, is_bracketed = x[i], tried_value, True
            assign(search.far_gradient, search.tried_gradient)
    x[i] = near
    return value


@kernel
def likeliest_corner(search: Search, inverse: Singles2) -> int:
    """The free parameter whose slope differs most at the point that the line search last refused."""
    likeliest, most = NO_CORNER, 0.0
    for i in range(search.n):
        jump = search.far_gradient[i] - search.gradient[i]
        size = jump * jump * free_variance(search, inverse, i) * search.free[i]
        if size > most:
            likeliest, most = i, size
    return likeliest


@kernel
def evaluate_optimum(search: Search) -> float:
    """Evaluates at `search.x`. If that lies on a crease, the gradient is the blend of both sides'."""
    value = evaluate(search, search.x, search.gradient)
    largest = largest_gradient(search)
    if value == math.inf or largest < CONVERGED_GRADIENT:
        return value
    i = 0
    while abs(search.gradient[i]) != largest or is_held(search, i):
        i += 1
    assign(search.next_x, search.x)
    # No further than `slide` may have left it, or the other slopes would change too.
    search.next_x[i] -= math.copysign(3.0 * _narrowest(search.x[i]), search.gradient[i])
    is_finite = evaluate(search, search.next_x, search.far_gradient) < math.inf
    evaluate(search, search.x, search.gradient)  # The model is read at this point afterwards.
    if is_finite and search.far_gradient[i] * search.gradient[i] < 0:
        _blend(search, i, search.gradient)
    return value


@kernel
def step_off_corner(search: Search, x: Reals, gradient: Reals) -> None:
    """Sets `x` and its gradient to those of `search.x`; or, if that lies on a crease, of a point clear of it."""
    assign(x, search.x)
    evaluate(search, x, gradient)
    corner, side = NO_CORNER, 0.01 * CONVERGED_GRADIENT
    for i in range(search.n):
        if not is_held(search, i) and abs(gradient[i] - search.gradient[i]) * search.estimated[i] > abs(side):
            corner, side = i, gradient[i] - search.gradient[i]
    if corner != NO_CORNER:
        moved = x[corner] + math.copysign(_CLEAR * max(1.0, abs(x[corner])), side)
        x[corner] = min(max(moved, search.lower[corner]), search.upper[corner])
        evaluate(search, x, gradient)
