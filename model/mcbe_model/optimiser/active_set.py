"""Which parameters are free of their bounds, and the preconditioner of those alone.

Holding a parameter takes r·rᵀ off the inverse Hessian, for one vector r. These are kept apart from the matrix, which
then needs no copying.
"""

import math

from mcbe_model.compiled.jit import kernel
from mcbe_model.compiled.lanes import lanes
from mcbe_model.compiled.struct import Reals, Singles2
from mcbe_model.optimiser.linear_algebra import add_multiple, assign, dot, symmetric_product
from mcbe_model.optimiser.search import Search, is_held, largest_pull


@kernel
def free_variance(search: Search, inverse: Singles2, i: int) -> float:
    """Parameter i's variance by the preconditioner, with the held parameters fixed."""
    variance = inverse[i, i] + 0.0
    for k in range(search.n_held[0]):
        variance -= search.held_rows[k, i] * search.held_rows[k, i]
    return variance


@kernel
def _hold(search: Search, inverse: Singles2, i: int) -> None:
    search.free[i], variance = 0.0, free_variance(search, inverse, i)
    if variance > 0 and search.n_held[0] < search.n:
        row, scale = search.held_rows[search.n_held[0]], 1.0 / math.sqrt(variance)
        for j in lanes(search.n):
            row[j] = inverse[i, j] * scale
        for k in range(search.n_held[0]):
            add_multiple(row, -search.held_rows[k, i] * scale, search.held_rows[k], search.n)
        search.n_held[0] += 1


@kernel
def reset_active_set(search: Search, inverse: Singles2) -> None:
    assign(search.free, search.estimated)
    search.n_held[0] = 0
    for i in range(search.n):
        if search.free[i] and is_held(search, i):
            _hold(search, inverse, i)


@kernel
def wants_release(search: Search, largest: float) -> bool:
    """Whether to free the held parameters.

    A held parameter is freed once it pulls inwards about as hard as any, which prevents zigzags.
    """
    for j in lanes(search.n):
        search.scratch[j] = search.estimated[j] - search.free[j]
    return largest_pull(search, search.scratch) >= 0.5 * largest


@kernel
def hold_blocked(search: Search, inverse: Singles2) -> bool:
    """Holds the free parameters that the direction would push through the bound that they sit on."""
    is_any_blocked = False
    for i in range(search.n):
        x, heading = search.x[i], search.direction[i]
        if (x <= search.lower[i] and heading < 0) or (x >= search.upper[i] and heading > 0):
            _hold(search, inverse, i)
            is_any_blocked = True
    return is_any_blocked


@kernel
def precondition(search: Search, inverse: Singles2, pull: Reals, result: Reals) -> None:
    """Multiplies `pull` by the inverse Hessian of the free parameters, and zeroes the rest of it."""
    for j in lanes(search.n):
        pull[j] *= search.free[j]
    symmetric_product(inverse, pull, result)
    for k in range(search.n_held[0]):
        add_multiple(result, -dot(search.held_rows[k], pull, search.n), search.held_rows[k], search.n)
    for j in lanes(search.n):
        result[j] *= search.free[j]
