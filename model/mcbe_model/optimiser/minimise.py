"""Whole fits: from a neighbouring optimum, or in phases from the starting values."""

import math

from mcbe_model import CONVERGED_GRADIENT
from mcbe_model.compiled.jit import entry, kernel
from mcbe_model.compiled.struct import Singles2
from mcbe_model.optimiser.descent import descend
from mcbe_model.optimiser.hessian import refresh_inverse
from mcbe_model.optimiser.search import Search, clear_padding, evaluate, largest_gradient

_EARLY_PHASE_TOLERANCE = 1e-2
ALL_PHASES = 2**31
_MAX_ROUNDS = 40
_IDLE_GAIN = 1e-3
_SETTLING_ROUNDS = 3
_VAGUE = 0.1
"""A standard error above this share of a parameter's range."""


@kernel
def _settle_across_valleys(search: Search, value: float, last_phase: int, tolerance: float) -> float:
    """Holds the parameters that the data hardly determine, and fits the rest.

    A knife-edge selectivity makes a curved valley that is all but level. Each step along it climbs its side, so the
    gradient stays large though nothing is left to gain.
    """
    clear_padding(search)
    refresh_inverse(search)
    gentle = 0.1 * largest_gradient(search)
    for i in range(search.n):
        is_vague = search.inverse[i, i] > (_VAGUE * (search.upper[i] - search.lower[i])) ** 2
        if is_vague and abs(search.gradient[i]) < gentle:
            search.estimated[i] = 0
    refresh_inverse(search)
    value = descend(search, search.preconditioner, value, tolerance, 60)
    for i in range(search.n):
        search.estimated[i] = search.phase[i] <= last_phase
    return value


@entry
def minimise_with(search: Search, inverse: Singles2, last_phase: int, tolerance: float) -> float:
    """Fits the parameters of all phases up to `last_phase` from `search.x`, and returns the objective.

    The first round is guided by `inverse`, unless that has no rows. A round that does not converge is followed by
    one with a fresh Hessian, for as long as that helps.
    """
    for i in range(search.n):
        search.estimated[i] = search.phase[i] <= last_phase
    value = evaluate(search, search.x, search.gradient)
    idle_rounds = 0
    for completed in range(_MAX_ROUNDS):
        is_warm = len(inverse) > 0 and completed == 0
        if value == math.inf or idle_rounds == 2 or (largest_gradient(search) < tolerance and not is_warm):
            break
        clear_padding(search)
        if not is_warm:
            refresh_inverse(search)
        steepest = largest_gradient(search)
        guide, budget = (inverse, 60 + search.n) if is_warm else (search.preconditioner, 60 + search.n // 4)
        next_value = descend(search, guide, value, tolerance, budget)
        has_helped = value - next_value > _IDLE_GAIN or largest_gradient(search) < 0.1 * steepest
        idle_rounds = 0 if has_helped else idle_rounds + 1
        value = next_value
    for _ in range(_SETTLING_ROUNDS if idle_rounds == 2 else 0):
        if value == math.inf or largest_gradient(search) < max(tolerance, CONVERGED_GRADIENT):
            break
        value = _settle_across_valleys(search, value, last_phase, tolerance)
    return value


@kernel
def minimise(search: Search, last_phase: int, tolerance: float) -> float:
    """Fits from `search.x` with no inverse Hessian to begin with, and returns the objective."""
    return minimise_with(search, search.preconditioner[:0], last_phase, tolerance)


@kernel
def minimise_in_phases(search: Search, tolerance: float) -> float:
    """Fits from the starting values, freeing the parameters phase by phase, and returns the objective."""
    last_phase = 0
    for i in range(search.n):
        search.x[i] = search.start[i]
        last_phase = max(last_phase, search.phase[i])
    value = math.inf
    for phase in range(min(1, last_phase), last_phase + 1):
        value = minimise(search, phase, tolerance if phase == last_phase else _EARLY_PHASE_TOLERANCE)
    return value
