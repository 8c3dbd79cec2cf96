"""The weighted sum of squared or absolute log residuals, with its adjoint."""

import math

from mcbe_model.compiled.jit import entry, kernel
from mcbe_model.compiled.struct import Reals
from mcbe_model.production.anchor import anchor_gradient, solve_pivot
from mcbe_model.production.state import PENALTY, Production, add_loss, set_parameters
from mcbe_model.production.trajectory import trajectory, trajectory_adjoint


@kernel
def _index_loss(model: Production) -> float:
    """The indices' loss, summed over the residuals ln(observed / (q·B)), with its adjoint."""
    summed = 0.0
    for i in range(len(model.time)):
        log_predicted = model.log_value[model.q_slot[i]] + model.log_biomass[model.time[i]]
        model.residual[i] = model.log_value[model.observed_slot[i]] - log_predicted
        loss, slope = add_loss(model, model.term[i], model.value[model.multiplier_slot[i]], model.residual[i])
        summed += loss
        model.adjoint[model.q_slot[i]] -= slope
        model.biomass_adjoint[model.time[i]] -= slope
    return summed


@entry
def objective(model: Production, parameters: Reals, gradient: Reals) -> float:
    """The production model's objective at these parameters, over the mean weight. Fills `gradient`."""
    set_parameters(model, parameters)
    is_anchored = model.anchor.time[0] > 0
    if is_anchored and not solve_pivot(model, parameters[model.anchor.pivot[0]]):
        return math.inf
    summed = trajectory(model) + _index_loss(model)
    trajectory_adjoint(model)
    excess = model.log_value[model.b1_over_k_slot]
    if excess > 0:
        loss, slope = add_loss(model, PENALTY, model.value[model.penalty_slot], excess)
        summed += loss
        model.adjoint[model.b1_over_k_slot] += slope
    for i in range(len(model.centre)):
        gradient[i] = model.adjoint[model.parameter_slot[i]] / model.mean_multiplier[0]
    if is_anchored:
        anchor_gradient(model, gradient)
    return summed / model.mean_multiplier[0]
