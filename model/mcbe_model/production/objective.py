"""The weighted sum of squared or absolute log residuals, with its adjoint."""

import math

from mcbe_model.compiled.jit import entry, kernel
from mcbe_model.compiled.struct import Integers, Reals, Reals2, Struct
from mcbe_model.production.dynamics import fish, solve_f

SHORTFALL, PENALTY, FIRST_INDEX = range(3)
"""The terms of the objective."""


class Production(Struct):
    """A slot is a place in the input vector. A parameter is the logarithm of its input, less its `centre`."""

    parameter_slot: Integers
    centre: Reals
    msy_slot: int
    k_slot: int
    b1_over_k_slot: int
    max_f: float
    is_absolute: bool
    catch_slot: Integers
    catch_year: Integers
    penalty_slot: int
    observed_slot: Integers
    """By observation, like the next four."""
    q_slot: Integers
    multiplier_slot: Integers
    time: Integers
    """In half years: 2y is the start of year y, and 2y + 1 its mean."""
    term: Integers

    value: Reals
    """By slot, like the next two."""
    log_value: Reals
    adjoint: Reals
    smoothing: Reals
    """One number, ε: the search sees an absolute value as √(residual² + ε²)."""
    mean_multiplier: Reals
    """One number. The search sees the objective over it, so that its tolerances suit any scale of weights."""
    catch: Reals
    f: Reals
    log_biomass: Reals
    """By time, like the next."""
    biomass_adjoint: Reals
    partials: Reals2
    """By year: F if it follows the biomass, else 0, and the last three results of `fish`."""
    residual: Reals
    terms: Reals
    """Exact, whatever the smoothing."""


@kernel
def prepare(model: Production, inputs: Reals) -> None:
    """Takes up one trial's inputs."""
    for slot in range(len(inputs)):
        model.value[slot] = inputs[slot]
        model.log_value[slot] = math.log(inputs[slot]) if inputs[slot] > 0 else math.nan
    for y in range(len(model.catch)):
        model.catch[y] = 0.0
    for i in range(len(model.catch_slot)):
        model.catch[model.catch_year[i]] += inputs[model.catch_slot[i]]
    summed = 0.0
    for i in range(len(model.multiplier_slot)):
        summed += inputs[model.multiplier_slot[i]]
    model.mean_multiplier[0] = summed / len(model.multiplier_slot)


@kernel
def _loss(model: Production, term: int, multiplier: float, residual: float) -> tuple[float, float]:
    """Adds to the term, and returns what the search sees with its slope."""
    if not model.is_absolute:
        model.terms[term] += multiplier * residual * residual
        return multiplier * residual * residual, 2.0 * multiplier * residual
    model.terms[term] += multiplier * abs(residual)
    rounded = math.sqrt(residual * residual + model.smoothing[0] * model.smoothing[0])
    return multiplier * (rounded - model.smoothing[0]), multiplier * residual / rounded


@kernel
def _trajectory(model: Production, r: float, k: float) -> float:
    """Fills biomass and F. Returns the loss of the catches that `max_f` cannot take."""
    model.log_biomass[0] = model.log_value[model.b1_over_k_slot] + model.log_value[model.k_slot]
    biomass, summed = math.exp(model.log_biomass[0]), 0.0
    for y in range(len(model.catch)):
        f, is_capped = solve_f(biomass, r, k, model.catch[y], model.max_f)
        mean, biomass, elasticity, crowding, growth_slope = fish(biomass, r, k, f)
        model.f[y], model.partials[y, 0] = f, 0.0 if is_capped else f
        model.partials[y, 1], model.partials[y, 2], model.partials[y, 3] = elasticity, crowding, growth_slope
        model.log_biomass[2 * y + 1] = math.log(mean) if mean > 0 else math.nan
        model.log_biomass[2 * y + 2] = math.log(biomass) if biomass > 0 else math.nan
        if is_capped:
            shortfall = math.log(model.catch[y] / f) - model.log_biomass[2 * y + 1]
            loss, slope = _loss(model, SHORTFALL, 1.0, shortfall)
            summed += loss
            model.biomass_adjoint[2 * y + 1] -= slope
    return summed


@kernel
def _trajectory_adjoint(model: Production, r: float) -> None:
    """Where F takes the catch, dF = −F·d ln mean. The chain runs through r = 4·MSY/K and β = r/K."""
    d_biomass, d_r, d_log_beta = model.biomass_adjoint, 0.0, 0.0
    for y in range(len(model.catch) - 1, -1, -1):
        f, elasticity = model.partials[y, 0], model.partials[y, 1]
        crowding, growth_slope = model.partials[y, 2], model.partials[y, 3]
        d_last = d_biomass[2 * y + 2]
        d_alpha = d_last * (1.0 - crowding * growth_slope)
        d_mean = (d_biomass[2 * y + 1] + d_alpha * f) / (1.0 - f * elasticity * growth_slope)
        d_r += d_alpha + d_mean * elasticity * growth_slope
        d_log_beta += d_mean * (elasticity - 1.0) - d_last * crowding
        d_biomass[2 * y] += d_mean * elasticity + d_last * (1.0 - crowding)
    model.adjoint[model.msy_slot] += r * d_r + d_log_beta
    model.adjoint[model.k_slot] += d_biomass[0] - r * d_r - 2.0 * d_log_beta
    model.adjoint[model.b1_over_k_slot] += d_biomass[0]


@kernel
def _index_loss(model: Production) -> float:
    """Of the residuals ln(observed / (q·B)), with its adjoint."""
    summed = 0.0
    for i in range(len(model.time)):
        log_predicted = model.log_value[model.q_slot[i]] + model.log_biomass[model.time[i]]
        model.residual[i] = model.log_value[model.observed_slot[i]] - log_predicted
        loss, slope = _loss(model, model.term[i], model.value[model.multiplier_slot[i]], model.residual[i])
        summed += loss
        model.adjoint[model.q_slot[i]] -= slope
        model.biomass_adjoint[model.time[i]] -= slope
    return summed


@kernel
def _clear(array: Reals) -> None:
    for i in range(len(array)):
        array[i] = 0.0


@entry
def objective(model: Production, parameters: Reals, gradient: Reals) -> float:
    for i in range(len(model.centre)):
        model.log_value[model.parameter_slot[i]] = model.centre[i] + parameters[i]
    _clear(model.adjoint)
    _clear(model.biomass_adjoint)
    _clear(model.terms)
    k = math.exp(model.log_value[model.k_slot])
    r = 4.0 * math.exp(model.log_value[model.msy_slot]) / k
    summed = _trajectory(model, r, k) + _index_loss(model)
    _trajectory_adjoint(model, r)
    excess = model.log_value[model.b1_over_k_slot]
    if excess > 0:
        loss, slope = _loss(model, PENALTY, model.value[model.penalty_slot], excess)
        summed += loss
        model.adjoint[model.b1_over_k_slot] += slope
    for i in range(len(model.centre)):
        gradient[i] = model.adjoint[model.parameter_slot[i]] / model.mean_multiplier[0]
    return summed / model.mean_multiplier[0]
