"""Whether the Hessian at an optimum is positive definite."""

import math

from mcbe_model.compiled.jit import entry, kernel
from mcbe_model.compiled.lanes import lanes
from mcbe_model.compiled.struct import Reals
from mcbe_model.optimiser.hessian import hessian, to_unit_diagonal
from mcbe_model.optimiser.linear_algebra import add_multiple, cholesky, dot, fill, symmetric_product
from mcbe_model.optimiser.search import Search, clear_padding, evaluate, is_held

_SINGULAR = 1e-8
"""Central differences cannot tell a smaller eigenvalue from 0, on the scale where the diagonal is 1."""
_CLEARLY_CURVED = 0.01
"""As a share of the curvature that the preconditioner expects."""
_PROBE, _SOLVED, _MOST_PRODUCTS = 1e-5, 1e-14, 100


@kernel
def _is_clearly_definite(search: Search) -> bool:
    """Whether a quick test shows the Hessian H to be positive definite.

    It solves H·x = r for an arbitrary r by conjugate gradients, with one gradient for each product with H.

    That cannot succeed without meeting every flat or downward direction, and costs a tenth of the Hessian.
    """
    n, residual, direction, product = search.n, search.best_x, search.direction, search.next_gradient
    preconditioned, size, first_size = search.scratch, math.inf, 0.0
    fill(direction, 0.0)
    for i in range(n):
        if search.free[i] and not search.inverse[i, i] > 0:
            return False
        residual[i] = math.sin(1.0 + i * i) / math.sqrt(search.inverse[i, i]) if search.free[i] else 0.0
    for count in range(_MOST_PRODUCTS):
        symmetric_product(search.inverse, residual, preconditioned)
        last_size, size = size, dot(residual, preconditioned, n)
        first_size = first_size if count else size
        if size <= _SOLVED * first_size:
            return True
        step = _PROBE / math.sqrt(size)
        for i in lanes(n):
            direction[i] = (preconditioned[i] + size / last_size * direction[i]) * search.free[i]
            search.next_x[i] = search.x[i] + step * direction[i]
        evaluate(search, search.next_x, product)
        for i in lanes(n):
            product[i] = (product[i] - search.gradient[i]) * search.free[i] * (1.0 / step)
        curvature = dot(direction, product, n)
        if not curvature > _CLEARLY_CURVED * size:
            return False
        add_multiple(residual, -size / curvature, product, n)
    return False


@entry
def is_positive_definite(search: Search, informed: Reals) -> bool:
    """Whether the Hessian at `search.x` is positive definite, over the free parameters that `informed` marks.

    It is quick only if `search.inverse` is near the inverse Hessian.
    """
    clear_padding(search)
    for i in range(search.n):
        search.free[i] = informed[i] > 0 and not is_held(search, i)
    if _is_clearly_definite(search):
        return True
    clear_padding(search)
    hessian(search, True)
    scale = search.direction
    for i in range(search.n):
        if search.free[i] and not search.hessian[i, i] > 0:
            return False
        scale[i] = 1.0 / math.sqrt(search.hessian[i, i]) if search.free[i] else 0.0
    to_unit_diagonal(search, scale)
    return cholesky(search.hessian, -_SINGULAR, search.factor)
