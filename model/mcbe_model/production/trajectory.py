"""The biomass that the catches leave, year by year, with its adjoint."""

import math

from mcbe_model.compiled.jit import kernel
from mcbe_model.compiled.struct import Reals
from mcbe_model.production.dynamics import fish, solve_f
from mcbe_model.production.state import SHORTFALL, Production, add_loss


@kernel
def clear(array: Reals) -> None:
    for i in range(len(array)):
        array[i] = 0.0


@kernel
def _r_and_k(model: Production) -> tuple[float, float]:
    k = math.exp(model.log_value[model.k_slot])
    return 4.0 * math.exp(model.log_value[model.msy_slot]) / k, k


@kernel
def trajectory(model: Production) -> float:
    """Fills biomass and F, and starts the terms and adjoints. Returns the loss of catches beyond `max_f`."""
    clear(model.adjoint)
    clear(model.biomass_adjoint)
    clear(model.terms)
    r, k = _r_and_k(model)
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
            loss, slope = add_loss(model, SHORTFALL, 1.0, shortfall)
            summed += loss
            model.biomass_adjoint[2 * y + 1] -= slope
    return summed


@kernel
def trajectory_adjoint(model: Production) -> None:
    """The adjoint of `trajectory`.

    Where F takes the catch, dF = −F·d ln mean. The chain runs through r = 4·MSY/K and β = r/K.
    """
    r, d_biomass, d_r, d_log_beta = _r_and_k(model)[0], model.biomass_adjoint, 0.0, 0.0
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
def magnification(model: Production, year: int) -> float:
    """How much a year magnifies a change in biomass: d ln B at its end / d ln B at its start."""
    f, elasticity = model.partials[year, 0], model.partials[year, 1]
    crowding, growth_slope = model.partials[year, 2], model.partials[year, 3]
    d_mean = (1.0 - crowding * growth_slope) * f / (1.0 - f * elasticity * growth_slope)
    return d_mean * elasticity + 1.0 - crowding
