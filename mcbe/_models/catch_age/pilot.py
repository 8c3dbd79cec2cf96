"""Learns from a few pilot trials where the others should start.

The optimum follows the drawn inputs almost linearly, so a regression saves half of each fit.
"""

import numpy as np
from numpy.typing import NDArray

from mcbe._assessment.inputs import Inputs
from mcbe._models.catch_age.local_minima import FitBatch, with_restarts
from mcbe._models.catch_age.plan.arrays import CatchAgePlan
from mcbe._models.fit import CONVERGED_GRADIENT, ModelFit
from mcbe._models.protocol import Arrays

_MOST_PREDICTORS = 10


def plain_starts(width: int) -> Arrays:
    """From the base fit alone."""
    return {
        "drawn_slots": np.zeros(0, dtype=np.int64),
        "drawn_centres": np.zeros(0),
        "response": np.zeros((1, width)),
        "restarts": np.zeros((0, 2, width)),
        "always_cold": np.array(0),
    }


def _catch_shifts(plan: CatchAgePlan, base: ModelFit, values: NDArray[np.float64]) -> NDArray[np.float64]:
    observations, n = plan.arrays.observations, len(plan.parameter_of_catch)
    vectors = np.tile(plan.arrays.vector.value, (len(values), 1))
    vectors[:, : values.shape[1]] = values
    catches = vectors[:, observations.observed_slot[:n]] * vectors[:, observations.dead_share_slot[:n]]
    shifts = np.zeros(
        (len(values), len(plan.parameters) + 1)
    )  # The spare one takes the catches without an F.
    with np.errstate(all="ignore"):
        shifts[:, plan.parameter_of_catch] = np.log(catches / base.start["observed"][:n])
    return np.nan_to_num(shifts[:, :-1], posinf=0, neginf=0)


def _response(
    plan: CatchAgePlan, inputs: Inputs, base: ModelFit, values: NDArray[np.float64], fit: FitBatch
) -> Arrays:
    """Regresses the optima on the principal components of the drawn inputs."""
    is_drawn = np.ptp(values, axis=0) > 0
    for name, block in inputs.blocks.items():
        is_drawn[block.slots] &= not name.endswith(".observed")
    if not is_drawn.any():
        return {}
    found = fit(base.start, values)
    converged = np.isfinite(found.objective) & (found.max_gradient < CONVERGED_GRADIENT)
    if converged.sum() < 2 * _MOST_PREDICTORS:
        return {}
    n = len(plan.parameters)
    moves = (found.parameters - _catch_shifts(plan, base, values) - base.start["parameters"][:n])[converged]
    moves *= base.start["informed"][:n]
    drawn, spread = values[converged][:, is_drawn], values[:, is_drawn].std(axis=0)
    left, sizes, right = np.linalg.svd((drawn - drawn.mean(axis=0)) / spread, full_matrices=False)
    rank = min(np.count_nonzero(sizes > 0.05 * sizes[0]), _MOST_PREDICTORS)
    response = np.zeros((len(spread) + 1, len(base.start["parameters"])))
    response[:-1, :n] = (right[:rank].T / sizes[:rank] / spread[:, None]) @ (left[:, :rank].T @ moves)
    response[-1, :n] = moves.mean(axis=0)
    return {
        "drawn_slots": np.flatnonzero(is_drawn),
        "drawn_centres": drawn.mean(axis=0),
        "response": response,
    }


def learn_starts(
    plan: CatchAgePlan, inputs: Inputs, base: ModelFit, values: NDArray[np.float64], fit: FitBatch
) -> Arrays:
    return with_restarts(plan, base, base.start | _response(plan, inputs, base, values, fit), values, fit)
