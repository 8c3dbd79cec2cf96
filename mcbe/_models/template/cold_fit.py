"""A template's fit from its starting values, with a search for a better optimum than the one that they lead to.

ADMB's path from those values is not mcbe's, so the two can end in different optima. The search makes it unlikely
that ADMB's is the better one.
"""

from collections.abc import Iterator

import numpy as np

from mcbe._models.protocol import Floats
from mcbe._models.template.workspace import Optimum, Workspace
from mcbe._models.uncertainty import Uncertainty, uncertainty
from mcbe_admb.recording import Parameters
from mcbe_model.tape.fit import measure, measure_curvature

OTHER_OPTIMUM = 0.02
"""Fits whose objectives are this far apart have found different optima."""
_GRADIENT, _SCOUTING_GRADIENT = 1e-7, 1e-3
"""Every trial starts from the base fit, so it is taken as far as rounding allows."""
_MOST_ROUNDS, _MOST_SINGLE_RESTARTS, _MOST_UNCERTAIN = 4, 12, 8


def _without_stuck(parameters: Parameters, optimum: Optimum, spread: Uncertainty) -> Iterator[Floats]:
    """The optimum with its stuck parameters moved away: those at a bound, or where the objective is flat."""
    stuck = spread.held | spread.flat | spread.confounded
    middle = np.where(
        np.isfinite(parameters.lower), (parameters.lower + parameters.upper) / 2, parameters.start
    )
    singly = np.eye(len(stuck), dtype=bool)[stuck][: _MOST_SINGLE_RESTARTS if stuck.sum() > 1 else 0]
    for moved in (stuck, *singly) if stuck.any() else ():
        for target in (parameters.start, middle) if moved is stuck else (parameters.start,):
            yield np.where(moved, target, optimum.parameters)


def _towards_bounds(parameters: Parameters, optimum: Optimum, spread: Uncertainty) -> Iterator[Floats]:
    """The optimum with one of its least certain parameters moved halfway to a bound."""
    places = np.arange(len(optimum.parameters))
    shares = np.nan_to_num(spread.standard_errors(places < 0) / (parameters.upper - parameters.lower))
    for place in np.argsort(-shares, kind="stable")[: min(_MOST_UNCERTAIN, np.count_nonzero(shares))]:
        for bound in (parameters.lower, parameters.upper):
            yield np.where(places == place, (optimum.parameters + bound) / 2, optimum.parameters)


def _other_optima(workspace: Workspace, optimum: Optimum) -> Iterator[Optimum]:
    """Rough fits from starts around this optimum."""
    parameters = workspace.recording.parameters
    workspace.follow_path(optimum.parameters)
    measure(search := workspace.search_at(optimum.parameters))
    spread = uncertainty(search)
    measure_curvature(search)
    inverse = search.inverse.astype(np.float32)
    for start in _without_stuck(parameters, optimum, spread):
        yield workspace.fit_from(start, _SCOUTING_GRADIENT)
    for start in _towards_bounds(parameters, optimum, spread):
        yield workspace.fit_from(start, _SCOUTING_GRADIENT, inverse, to_beat=optimum.objective)


@np.errstate(invalid="ignore")  # The middle of no bounds is not used.
def cold_fit(workspace: Workspace) -> Optimum:
    best, start = workspace.fit_in_phases(_GRADIENT), workspace.recording.parameters.start
    scouts = [workspace.fit_from(start, _SCOUTING_GRADIENT)] if workspace.has_phases else []
    for _ in range(_MOST_ROUNDS):
        scouts += _other_optima(workspace, best) if np.isfinite(best.objective) else ()
        scouted = min(scouts, key=lambda each: each.objective, default=best)
        if not scouted.objective < best.objective - OTHER_OPTIMUM:
            break
        best, scouts = workspace.fit_from(scouted.parameters, _GRADIENT), []
    return workspace.at(best.parameters) if np.isfinite(best.objective) else best
