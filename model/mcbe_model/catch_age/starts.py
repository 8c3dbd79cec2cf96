"""Where a trial's fit starts, and the restarts that look for a better optimum than the nearest one."""

import math

from mcbe_model.catch_age.objective import CatchAge
from mcbe_model.compiled.jit import kernel
from mcbe_model.compiled.struct import Integers, Reals, Reals2, Reals3, Struct
from mcbe_model.optimiser.linear_algebra import add_multiple, assign
from mcbe_model.optimiser.minimise import ALL_PHASES, minimise, minimise_in_phases
from mcbe_model.optimiser.search import Search, largest_gradient

_SCOUTING_TOLERANCE = 1e-2
_SAME_OPTIMUM = 1e-5


class Starts(Struct):
    parameters: Reals
    """With `inverse`, `informed` and `observed`: of the base fit."""
    inverse: Reals2
    informed: Reals
    observed: Reals
    parameter_of_catch: Integers
    """For each catch that is fitted, which parameter is its log F; −1 where none is its own."""
    drawn_slots: Integers
    drawn_centres: Reals
    response: Reals2
    """How far the optimum moves for a unit of each drawn input; the last row is the intercept."""
    restarts: Reals3
    """By restart: which parameters go back to their starting values, and how far each is then shifted."""
    always_cold: bool


@kernel
def _load_inverse(search: Search, starts: Starts) -> None:
    for i in range(search.n):
        assign(search.inverse[i], starts.inverse[i])


@kernel
def _warm_fit(model: CatchAge, search: Search, starts: Starts, tolerance: float) -> float:
    """Each log F moves with its catch. Without that, some trials settle in a worse optimum."""
    x = search.x
    assign(x, starts.parameters)
    add_multiple(x, 1.0, starts.response[len(starts.drawn_slots)], search.n)
    for k, slot in enumerate(starts.drawn_slots):
        add_multiple(x, model.vector.value[slot] - starts.drawn_centres[k], starts.response[k], search.n)
    for catch, i in enumerate(starts.parameter_of_catch):
        ratio = model.observations.observed[catch] / starts.observed[catch]
        if i >= 0 and 0 < ratio < math.inf:
            x[i] += math.log(ratio)
    for i in range(search.n):
        x[i] = min(max(x[i], search.lower[i]), search.upper[i])
    _load_inverse(search, starts)
    return minimise(search, ALL_PHASES, tolerance, True)


@kernel
def _restart(search: Search, starts: Starts, k: int, best: float, tolerance: float) -> float:
    """Most restarts lead back to the same optimum, so only a better one is followed to the end."""
    for i in range(search.n):
        moved = (search.start[i] if starts.restarts[k, 0, i] else search.x[i]) + starts.restarts[k, 1, i]
        search.x[i] = min(max(moved, search.lower[i]), search.upper[i])
    _load_inverse(search, starts)
    found = minimise(search, ALL_PHASES, _SCOUTING_TOLERANCE, True)
    return minimise(search, ALL_PHASES, tolerance, True) if found < best - _SAME_OPTIMUM else found


@kernel
def best_fit(model: CatchAge, search: Search, starts: Starts, tolerance: float, gains: Reals) -> None:
    """Leaves the best optimum in `search.x`, and in `gains` what each restart, then a cold start, gained."""
    best = _warm_fit(model, search, starts, tolerance)
    has_converged = best < math.inf and largest_gradient(search) < tolerance
    n_restarts = len(starts.restarts)
    for k in range(n_restarts + 1):
        assign(search.best_x, search.x)
        if k < n_restarts:
            found = _restart(search, starts, k, best, tolerance)
        elif starts.always_cold or not has_converged:
            found = minimise_in_phases(search, tolerance)
        else:
            break
        gains[k] = best - found
        converges = found < math.inf and largest_gradient(search) < tolerance
        # A converged fit wins a tie, but never over a clearly better point.
        if gains[k] > (-_SAME_OPTIMUM if converges and not has_converged else _SAME_OPTIMUM):
            best, has_converged = found, converges
        else:
            assign(search.x, search.best_x)
