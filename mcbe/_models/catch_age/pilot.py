"""Learns from a few pilot trials where the others should start, and with what curvature.

The optimum follows the drawn inputs almost linearly, so a regression saves half of each fit.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mcbe._assessment.inputs import Inputs
from mcbe._models.catch_age import results
from mcbe._models.catch_age.plan.arrays import CatchAgePlan, set_inputs
from mcbe._models.fit import CONVERGED_GRADIENT, ModelFit
from mcbe._models.protocol import Arrays, Floats
from mcbe_model.catch_age.objective import CatchAge
from mcbe_model.catch_age.trials import Results, record
from mcbe_model.optimiser.hessian import hessian, invert_hessian
from mcbe_model.optimiser.search import Search

FitBatch = Callable[[Arrays, Floats], Results]
Workspace = tuple[CatchAge, Search]

_MOST_PREDICTORS = 10
_RIVAL_HESSIANS = 6
_MOST_HESSIANS, _EVALUATIONS_A_HESSIAN = 24, 4
"""One Hessian is averaged in for every four evaluations that a trial needs, so that they repay their cost."""


def plain_starts(width: int) -> Arrays:
    """The fields of `Starts` for fits from one optimum alone."""
    return {
        "rivals": np.zeros((0, width)),
        "rival_inverses": np.zeros((0, 0, width)),
        "drawn_slots": np.zeros(0, dtype=np.int64),
        "drawn_centres": np.zeros(0),
        "response": np.zeros((1, width)),
        "restarts": np.zeros((0, 2, width)),
        "always_cold": np.array(0),
        "is_thorough": np.array(0),
    }


def has_converged(fits: Results) -> NDArray[np.bool_]:
    return np.isfinite(fits.objective) & (fits.max_gradient < CONVERGED_GRADIENT)


@dataclass(frozen=True)
class Pilot:
    """The pilot trials, whose inputs are the rows of `values`. Methods take their numbers, and a point for each."""

    plan: CatchAgePlan
    base: ModelFit
    values: Floats
    fit: FitBatch

    def catch_shifts(self) -> Floats:
        plan, values = self.plan, self.values
        observations, n = plan.arrays.observations, len(plan.parameter_of_catch)
        vectors = np.tile(plan.arrays.vector.value, (len(values), 1))
        vectors[:, : values.shape[1]] = values
        catches = vectors[:, observations.observed_slot[:n]] * vectors[:, observations.dead_share_slot[:n]]
        shifts = np.zeros((len(values), len(plan.parameters) + 1))  # One spare, for catches without an F.
        with np.errstate(all="ignore"):
            shifts[:, plan.parameter_of_catch] = np.log(catches / self.base.start["observed"][:n])
        return np.nan_to_num(shifts[:, :-1], posinf=0, neginf=0)

    def _record_at(
        self, trial: int, point: Floats, workspace: Workspace, recorded: Results, row: int
    ) -> None:
        model, search = workspace
        set_inputs(model, self.values[trial])
        search.x[: len(point)] = point
        record(model, search, recorded, row)

    def results_at(self, trials: NDArray[np.int_], points: Floats) -> Arrays:
        workspace, recorded = self.plan.workspace(), results.new_results(self.plan, len(trials))
        for row, (trial, point) in enumerate(zip(trials, points, strict=True)):
            self._record_at(trial, point, workspace, recorded, row)
        return results.stored_variables(self.plan, recorded)

    def mean_inverse(self, trials: NDArray[np.int_], points: Floats) -> Floats:
        """The inverse of their mean Hessian. Resampled data fit worse, so the base fit's is less like a trial's."""
        workspace, unused = self.plan.workspace(), results.new_results(self.plan, 1)
        search, summed = workspace[1], np.zeros_like(self.base.start["inverse"])
        for trial, point in zip(trials, points, strict=True):
            self._record_at(trial, point, workspace, unused, 0)
            hessian(search, False)
            summed += search.hessian
        search.hessian[:] = summed / len(trials)
        search.gradient[:] = 0
        invert_hessian(search)
        return search.inverse

    def optimum(self, starts: Arrays, trials: NDArray[np.int_], points: Floats) -> Arrays:
        """The start that would lead most directly to these points, with their curvature."""
        n, response = len(self.plan.parameters), starts["response"]
        drawn = self.values[trials][:, starts["drawn_slots"]] - starts["drawn_centres"]
        moved = self.catch_shifts()[trials] + (drawn @ response[:-1] + response[-1])[:, :n]
        parameters = np.zeros(response.shape[1])
        parameters[:n] = (points[:, :n] - moved).mean(axis=0)
        return {
            "parameters": parameters,
            "inverse": self.mean_inverse(trials[:_RIVAL_HESSIANS], points[:_RIVAL_HESSIANS]),
        }


def _response(pilot: Pilot, inputs: Inputs, converged: NDArray[np.int_], optima: Floats) -> Arrays:
    """Regresses the optima on the principal components of the drawn inputs."""
    values, start, n = pilot.values, pilot.base.start, optima.shape[1]
    is_drawn = np.ptp(values, axis=0) > 0
    for name, block in inputs.blocks.items():
        is_drawn[block.slots] &= not name.endswith(".observed")
    if not is_drawn.any():
        return {}
    moves = (optima - pilot.catch_shifts()[converged] - start["parameters"][:n]) * start["informed"][:n]
    drawn, spread = values[converged][:, is_drawn], values[:, is_drawn].std(axis=0)
    left, sizes, right = np.linalg.svd((drawn - drawn.mean(axis=0)) / spread, full_matrices=False)
    rank = min(np.count_nonzero(sizes > 0.05 * sizes[0]), _MOST_PREDICTORS)
    response = np.zeros((len(spread) + 1, len(start["parameters"])))
    response[:-1, :n] = (right[:rank].T / sizes[:rank] / spread[:, None]) @ (left[:, :rank].T @ moves)
    response[-1, :n] = moves.mean(axis=0)
    return {
        "drawn_slots": np.flatnonzero(is_drawn),
        "drawn_centres": drawn.mean(axis=0),
        "response": response,
    }


def warm_starts(pilot: Pilot, inputs: Inputs) -> tuple[Arrays, Results]:
    """The start that takes the pilot trials to their nearest optima most quickly, and their fits from it."""
    from_base = pilot.fit(pilot.base.start, pilot.values)
    converged = np.flatnonzero(has_converged(from_base))
    if len(converged) < 2 * _MOST_PREDICTORS:
        return pilot.base.start, from_base
    optima = from_base.parameters[converged]
    starts = pilot.base.start | _response(pilot, inputs, converged, optima)
    count = min(int(np.median(from_base.evaluations)) // _EVALUATIONS_A_HESSIAN + 1, _MOST_HESSIANS)
    averaged = starts | {"inverse": pilot.mean_inverse(converged[:count], optima[:count])}
    seen, unseen = np.split(pilot.values, [-_MOST_HESSIANS])
    candidates = [(tried, pilot.fit(tried, unseen)) for tried in (starts, averaged)]
    chosen, of_unseen = min(candidates, key=lambda candidate: candidate[1].evaluations.sum())
    return chosen, results.joined([pilot.fit(chosen, seen), of_unseen])
