"""A production model's inputs and working arrays."""

import math

from mcbe_model.compiled.jit import kernel
from mcbe_model.compiled.struct import Integers, Reals, Reals2, Struct

SHORTFALL, PENALTY, FIRST_INDEX = range(3)
"""The terms of the objective."""


class Anchor(Struct):
    """One year's log biomass, which the search moves in place of one parameter, the pivot, while it is set."""

    time: Integers
    """The anchored time, in half years; 0 while there is no anchor. It and the next five are arrays of one."""
    pivot: Integers
    slot: Integers
    centre: Reals
    value: Reals
    """The pivot's, as last solved: the logarithm of the input in `slot`, less `centre`."""
    sign: Reals
    """The sign of the biomass's slope by the pivot."""
    bounds: Reals
    """The pivot's own lower and upper bounds."""
    slopes: Reals
    """The slopes of the anchored log biomass, by parameter."""


class Production(Struct):
    """A production model's inputs and workspace. A parameter is the logarithm of its input, less its `centre`."""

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
    """The slot of each index observation. The next four are also by observation."""
    q_slot: Integers
    multiplier_slot: Integers
    time: Integers
    """Each observation's time, in half years: 2y is the start of year y, and 2y + 1 its mean."""
    term: Integers

    value: Reals
    """The inputs, by slot, like the next two."""
    log_value: Reals
    adjoint: Reals
    smoothing: Reals
    """One number, ε: the search sees an absolute value as √(residual² + ε²)."""
    mean_multiplier: Reals
    """One number. The search sees the objective over it, so that its tolerances suit any scale of weights."""
    catch: Reals
    f: Reals
    log_biomass: Reals
    """The log biomass, by time in half years, like the next."""
    biomass_adjoint: Reals
    partials: Reals2
    """By year: F if it follows the biomass, else 0, and the last three results of `fish`."""
    residual: Reals
    terms: Reals
    """The objective's terms, which are exact whatever the smoothing."""
    anchor: Anchor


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
def set_parameters(model: Production, parameters: Reals) -> None:
    for i in range(len(model.centre)):
        model.log_value[model.parameter_slot[i]] = model.centre[i] + parameters[i]


@kernel
def add_loss(model: Production, term: int, multiplier: float, residual: float) -> tuple[float, float]:
    """Adds a residual's loss, w·r² or w·|r|, to its term. Returns the smoothed loss of the search, and its slope."""
    if not model.is_absolute:
        model.terms[term] += multiplier * residual * residual
        return multiplier * residual * residual, 2.0 * multiplier * residual
    model.terms[term] += multiplier * abs(residual)
    rounded = math.sqrt(residual * residual + model.smoothing[0] * model.smoothing[0])
    return multiplier * (rounded - model.smoothing[0]), multiplier * residual / rounded
