"""The Hessian, from differences of the exact gradient, and the preconditioner that it gives."""

import math

from mcbe_model.compiled.jit import entry, kernel
from mcbe_model.compiled.lanes import lanes
from mcbe_model.compiled.struct import Reals
from mcbe_model.optimiser.corners import step_off_corner
from mcbe_model.optimiser.linear_algebra import cholesky, fill, invert_from_cholesky, symmetrise
from mcbe_model.optimiser.search import Search, evaluate

FLAT = 1e-2
"""A parameter has no information where its curvature over its whole range, H·range², is below this."""


@entry
def hessian(search: Search, central: bool) -> None:
    """Fills `search.hessian` for the estimated parameters. `search.gradient` must be that at `search.x`."""
    x, matrix = search.next_x, search.hessian
    step_off_corner(search, x, search.next_gradient)
    for i in range(search.n):
        fill(matrix[i], 0.0)
        if not search.estimated[i]:
            continue
        here = x[i]
        step = (1e-5 if central else 1e-7) * min(search.upper[i] - search.lower[i], max(1.0, abs(here)))
        up, down = min(here + step, search.upper[i]), max(here - step, search.lower[i])
        if not central:
            up, down = up if up - here >= here - down else down, here
        x[i] = up
        evaluate(search, x, matrix[i])
        x[i] = down
        if central:
            evaluate(search, x, search.next_gradient)
        x[i] = here
        for j in lanes(search.n):
            matrix[i, j] = (
                (matrix[i, j] - search.next_gradient[j]) * search.estimated[j] * (1.0 / (up - down))
            )
    symmetrise(matrix)


@kernel
def to_unit_diagonal(search: Search, scale: Reals) -> None:
    """Scales the Hessian so that its diagonal is 1. Parameters with a scale of 0 are left out."""
    for i in range(search.n):
        for j in lanes(search.n):
            search.hessian[i, j] *= scale[i] * scale[j]
        search.hessian[i, i] = 1.0


@entry
def invert_hessian(search: Search) -> None:
    """Inverts `search.hessian`, after adding to its diagonal what makes it safely positive definite."""
    scale = search.direction
    for i in range(search.n):
        width = search.upper[i] - search.lower[i]
        # The floor keeps a flat or sloping parameter's step within its range.
        floor = (FLAT + 4.0 * abs(search.gradient[i]) * width) / (width * width)
        curvature = max(abs(search.hessian[i, i]), floor)
        scale[i] = search.estimated[i] / math.sqrt(curvature)
    to_unit_diagonal(search, scale)
    shift = 0.0
    while not cholesky(search.hessian, shift - 1e-6, search.factor) and shift < 1e30:
        shift = max(4.0 * shift, 1e-4)
    cholesky(search.hessian, 2.0 * shift, search.factor)
    invert_from_cholesky(search.factor, search.inverse, search.scratch)
    for i in range(search.n):
        for j in lanes(search.n):
            search.inverse[i, j] = search.preconditioner[i, j] = search.inverse[i, j] * (scale[i] * scale[j])


@kernel
def refresh_inverse(search: Search) -> None:
    """Makes `search.inverse` that of the Hessian at `search.x`."""
    hessian(search, False)
    invert_hessian(search)
