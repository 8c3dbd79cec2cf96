"""Where a trial's fit starts, and the search for a better optimum than the nearest one."""

import math

from mcbe_model import CONVERGED_GRADIENT
from mcbe_model.catch_age.objective import CatchAge
from mcbe_model.compiled.jit import kernel
from mcbe_model.compiled.struct import Integers, Reals, Reals2, Reals3, Singles2, Singles3, Struct
from mcbe_model.optimiser.linear_algebra import add_multiple, assign
from mcbe_model.optimiser.minimise import ALL_PHASES, minimise_in_phases, minimise_with
from mcbe_model.optimiser.search import Search, largest_gradient

_SCOUTING_TOLERANCE = 1e-2
_SAME_OPTIMUM = 1e-5
_MOST_LEFT = 3e-4
"""How far from its optimum a trial may stop, in standard errors."""


class Starts(Struct):
    parameters: Reals
    """The usual optimum. `inverse` is its inverse Hessian."""
    inverse: Reals2
    rivals: Reals2
    """Other optima that the pilot found."""
    preconditioners: Singles3
    """The inverse Hessians of the usual optimum and of each rival."""
    informed: Reals
    """1 for the parameters that the base fit's data determine. `observed` holds those data."""
    observed: Reals
    parameter_of_catch: Integers
    """The parameter that is each fitted catch's log F; −1 where none is its own."""
    drawn_slots: Integers
    drawn_centres: Reals
    response: Reals2
    """How far the optimum moves for a unit of each drawn input; the last row is the intercept."""
    restarts: Reals3
    """What each restart does: which parameters go back to their starting values, and how far each then shifts."""
    always_cold: bool
    is_thorough: bool
    """Whether to follow every start to its end, however it is going."""


@kernel
def _near_optimum(model: CatchAge, search: Search, starts: Starts, optimum: Reals) -> None:
    """Starts the search at a known optimum, shifted for this trial's draws and catches.

    Each log F moves with its catch. Without that, some trials settle in a worse optimum.
    """
    x = search.x
    assign(x, optimum)
    add_multiple(x, 1.0, starts.response[len(starts.drawn_slots)], search.n)
    for k, slot in enumerate(starts.drawn_slots):
        add_multiple(x, model.vector.value[slot] - starts.drawn_centres[k], starts.response[k], search.n)
    for catch, i in enumerate(starts.parameter_of_catch):
        ratio = model.observations.observed[catch] / starts.observed[catch]
        if i >= 0 and 0 < ratio < math.inf:
            x[i] += math.log(ratio)


@kernel
def _fit(search: Search, inverse: Singles2, best: float, tolerance: float) -> float:
    """Fits from `search.x`. Only an optimum that beats `best` is followed to the end.

    A descent that has a value to beat gives up by itself. Any other is first taken part of the way.
    """
    for i in range(search.n):
        search.x[i] = min(max(search.x[i], search.lower[i]), search.upper[i])
    if best < math.inf and search.to_beat[0] == math.inf:
        scouted = minimise_with(search, inverse, ALL_PHASES, _SCOUTING_TOLERANCE)
        if not scouted < best - _SAME_OPTIMUM:
            return scouted
    search.most_left[0] = _MOST_LEFT
    objective = minimise_with(search, inverse, ALL_PHASES, tolerance)
    search.most_left[0] = math.inf
    return objective


@kernel
def best_fit(
    model: CatchAge, search: Search, starts: Starts, tolerance: float, objectives: Reals, ends: Reals2
) -> float:
    """Tries the usual optimum, each rival, each restart and a cold start, and leaves the best in `search.x`.

    Returns its objective. Where they have room, `objectives` and `ends` get the end of each start. One that
    was given up is infinite.
    """
    best, has_converged = math.inf, False
    n_optima = 1 + len(starts.rivals)
    n_warm = n_optima + len(starts.restarts)
    for k in range(n_warm + 1):
        may_give_up = has_converged and not starts.is_thorough
        search.best_value[0] = best if may_give_up else math.inf
        # Only with an optimum's own curvature can a descent tell how much further it will fall.
        search.to_beat[0] = best if may_give_up and k < n_optima else math.inf
        if k < n_optima:
            _near_optimum(model, search, starts, starts.rivals[k - 1] if k else starts.parameters)
        elif k < n_warm:
            restart = starts.restarts[k - n_optima]
            for i in range(search.n):
                search.x[i] = (search.start[i] if restart[0, i] else search.x[i]) + restart[1, i]
        if k < n_warm:
            reached = _fit(search, starts.preconditioners[k if k < n_optima else 0], best, tolerance)
        elif starts.always_cold or not has_converged:
            reached = minimise_in_phases(search, CONVERGED_GRADIENT)
        else:
            reached = math.inf
        if k < len(ends):
            objectives[k] = reached
            assign(ends[k], search.x)
        converges = reached < math.inf and largest_gradient(search) < tolerance
        # A converged fit wins a tie, but never over a clearly better point.
        if k == 0 or best - reached > (-_SAME_OPTIMUM if converges and not has_converged else _SAME_OPTIMUM):
            best, has_converged = reached, converges
            assign(search.best_x, search.x)
        else:
            assign(search.x, search.best_x)
    search.best_value[0] = search.to_beat[0] = math.inf
    return best
