"""Numbers at age, spawners and recruits, year by year."""

import math

from mcbe_model.catch_age.mortality import Mortality
from mcbe_model.compiled.jit import formula, kernel
from mcbe_model.compiled.lanes import fma, lanes, spread, total
from mcbe_model.compiled.struct import Integers, Integers2, Reals, Reals2, Reals3, Struct
from mcbe_model.curves.program import Curves
from mcbe_model.recruitment import expected_recruits
from mcbe_model.vector import Vector, slot_mean, slot_mean_adjoint

CATCH, MID_YEAR = range(2)
"""What a series samples: the catch per unit of F at full selection, or the numbers at mid-year."""


class Abundance(Struct):
    """Arrays by year run to the year after the last, save `exposed`."""

    form: int
    first_age: int
    r0_curve: int
    steepness_curve: int
    bias_curve: int
    initial_curve: int
    output_curve: Integers
    phi0_curve: Integers
    deviation_slots: Integers2
    """By year: the range of slots whose mean is the deviation. Where it is empty, the bias correction applies."""
    centre_curve: int
    """The mean of the deviations' slots, which is taken off each so that they sum to zero."""
    numbers: Reals2
    """With spare lanes, which let a year's survivors be stored one age along."""
    d_numbers: Reals2
    spawners: Reals
    d_spawners: Reals
    curve_recruits: Reals2
    """By year: recruits on the curve, and their derivatives in spawners, R₀, steepness and φ₀."""
    recruit_factor: Reals
    exposed: Reals3
    """By CATCH or MID_YEAR, year and age."""
    d_exposed: Reals3


@formula
def _z_row(mortality: Mortality, y: int) -> int:
    """The first year's spawning and mid-year numbers suffer the equilibrium's Z, as in BAM."""
    return mortality.n_years if y == 0 else min(y, mortality.n_years - 1)


@formula
def _spawners(abundance: Abundance, mortality: Mortality, curves: Curves, y: int) -> float:
    """Σ N·e^(−t·Z)·ξ"""
    summed = spread(0.0)
    for a in lanes(curves.n_ages):
        per_fish = (
            mortality.spawning_survival[_z_row(mortality, y), a] * curves.value[abundance.output_curve[y], a]
        )
        summed = fma(abundance.numbers[y, a], per_fish, summed)
    return total(summed)


@formula
def _spawners_adjoint(
    abundance: Abundance, mortality: Mortality, curves: Curves, vector: Vector, y: int
) -> None:
    row, output = _z_row(mortality, y), abundance.output_curve[y]
    spawning_time = vector.value[mortality.spawning_time_slot]
    for a in lanes(curves.n_ages):
        d_alive = abundance.d_spawners[y] * mortality.spawning_survival[row, a]
        d_output = d_alive * abundance.numbers[y, a]
        abundance.d_numbers[y, a] += d_alive * curves.value[output, a]
        curves.adjoint[output, a] += d_output
        mortality.d_z[row, a] -= spawning_time * d_output * curves.value[output, a]


@formula
def _recruits(abundance: Abundance, curves: Curves, y: int) -> float:
    """Age-1 recruits come from last year's spawners, and age-0 recruits from this year's."""
    parents = y - abundance.first_age
    r0, steepness = curves.value[abundance.r0_curve, 0], curves.value[abundance.steepness_curve, 0]
    phi0 = curves.value[abundance.phi0_curve[parents], 0]
    result = expected_recruits(abundance.form, abundance.spawners[parents], r0, steepness, phi0)
    for i in range(len(result)):
        abundance.curve_recruits[y, i] = result[i]
    return result[0] * abundance.recruit_factor[y]


@formula
def _recruit_factor_adjoint(abundance: Abundance, curves: Curves, vector: Vector, y: int) -> None:
    start, stop = abundance.deviation_slots[y, 0], abundance.deviation_slots[y, 1]
    d_log_factor = abundance.d_numbers[y, 0] * abundance.numbers[y, 0]
    if stop > start:
        slot_mean_adjoint(vector, start, stop, d_log_factor)
        curves.adjoint[abundance.centre_curve, 0] -= d_log_factor
    elif y > 0:
        curves.adjoint[abundance.bias_curve, 0] += d_log_factor / abundance.recruit_factor[y]


@formula
def _recruits_adjoint(abundance: Abundance, curves: Curves, y: int) -> None:
    parents = y - abundance.first_age
    d_curve = abundance.d_numbers[y, 0] * abundance.recruit_factor[y]
    abundance.d_spawners[parents] = d_curve * abundance.curve_recruits[y, 1]
    curves.adjoint[abundance.r0_curve, 0] += d_curve * abundance.curve_recruits[y, 2]
    curves.adjoint[abundance.steepness_curve, 0] += d_curve * abundance.curve_recruits[y, 3]
    curves.adjoint[abundance.phi0_curve[parents], 0] += d_curve * abundance.curve_recruits[y, 4]


@kernel
def numbers_at_age(abundance: Abundance, mortality: Mortality, curves: Curves, vector: Vector) -> None:
    numbers, n_ages = abundance.numbers, curves.n_ages
    for y in range(len(numbers)):
        start, stop = abundance.deviation_slots[y, 0], abundance.deviation_slots[y, 1]
        if stop > start:
            deviation = slot_mean(vector, start, stop) - curves.value[abundance.centre_curve, 0]
            abundance.recruit_factor[y] = math.exp(deviation)
        else:
            abundance.recruit_factor[y] = curves.value[abundance.bias_curve, 0] if y > 0 else 1.0

    for a in lanes(n_ages):
        numbers[0, a] = curves.value[abundance.initial_curve, a]
    numbers[0, 0] *= abundance.recruit_factor[0]
    abundance.spawners[0] = _spawners(abundance, mortality, curves, 0)
    for y in range(1, len(numbers)):
        older = numbers[y, 1:]
        for a in lanes(n_ages):
            half = mortality.half_survival[y - 1, a]
            older[a] = numbers[y - 1, a] * (half * half)
        numbers[y, n_ages - 1] += numbers[y, n_ages]
        numbers[y, n_ages] = 0.0
        numbers[y, 0] = _recruits(abundance, curves, y) if abundance.first_age == 1 else 0.0
        abundance.spawners[y] = _spawners(abundance, mortality, curves, y)
        if abundance.first_age == 0:  # They do not spawn, so the spawners stand.
            numbers[y, 0] = _recruits(abundance, curves, y)


@kernel
def numbers_at_age_adjoint(
    abundance: Abundance, mortality: Mortality, curves: Curves, vector: Vector
) -> None:
    """Nothing is fitted to the year after the last, so its adjoints are 0."""
    d_numbers, n_ages = abundance.d_numbers, curves.n_ages
    abundance.d_spawners[0] = abundance.d_spawners[mortality.n_years - 1] = 0.0
    for y in range(mortality.n_years - 1, 0, -1):
        if abundance.first_age == 0:
            _recruits_adjoint(abundance, curves, y)
        _spawners_adjoint(abundance, mortality, curves, vector, y)
        if abundance.first_age == 1:
            _recruits_adjoint(abundance, curves, y)
        _recruit_factor_adjoint(abundance, curves, vector, y)
        d_numbers[y, n_ages] = d_numbers[y, n_ages - 1]
        d_older = d_numbers[y, 1:]
        for a in lanes(n_ages):
            half = mortality.half_survival[y - 1, a]
            d_alive = d_older[a] * (half * half)
            d_numbers[y - 1, a] += d_alive
            mortality.d_z[y - 1, a] -= d_alive * abundance.numbers[y - 1, a]

    _spawners_adjoint(abundance, mortality, curves, vector, 0)
    _recruit_factor_adjoint(abundance, curves, vector, 0)
    d_numbers[0, 0] *= abundance.recruit_factor[0]
    for age in range(n_ages):
        curves.adjoint[abundance.initial_curve, age] += d_numbers[0, age]


@kernel
def exposed_numbers(abundance: Abundance, mortality: Mortality) -> None:
    for y in range(mortality.n_years):
        for a in lanes(mortality.z.shape[1]):
            numbers = abundance.numbers[y, a]
            abundance.exposed[CATCH, y, a] = numbers * mortality.caught_share[y, a]
            abundance.exposed[MID_YEAR, y, a] = numbers * mortality.half_survival[_z_row(mortality, y), a]
            abundance.d_exposed[CATCH, y, a] = abundance.d_exposed[MID_YEAR, y, a] = 0.0
            abundance.d_numbers[y, a] = 0.0


@kernel
def exposed_numbers_adjoint(abundance: Abundance, mortality: Mortality) -> None:
    for y in range(mortality.n_years):
        row = _z_row(mortality, y)
        for a in lanes(mortality.z.shape[1]):
            d_catch, d_mid_year = abundance.d_exposed[CATCH, y, a], abundance.d_exposed[MID_YEAR, y, a]
            half, share = mortality.half_survival[y, a], mortality.caught_share[y, a]
            abundance.d_numbers[y, a] += d_catch * share + d_mid_year * mortality.half_survival[row, a]
            mortality.d_z[y, a] += (
                d_catch * abundance.numbers[y, a] * (half * half - share) / mortality.z[y, a]
            )
            mortality.d_z[row, a] -= 0.5 * d_mid_year * abundance.exposed[MID_YEAR, y, a]
