"""Fishing mortality, total mortality and survival, by year and age."""

import math

from mcbe_model.catch_age.spans import add_to_curves, add_to_table, sum_over_ages
from mcbe_model.catch_age.terms import Terms, multiplier
from mcbe_model.compiled.jit import formula, kernel
from mcbe_model.compiled.lanes import Lanes, lanes, spread, total, where
from mcbe_model.compiled.special import exp, exp_of_small
from mcbe_model.compiled.struct import Integers, Integers2, Reals, Reals2, Struct
from mcbe_model.curves.program import Curves
from mcbe_model.optimiser.linear_algebra import fill
from mcbe_model.vector import SlotMeans, Vector, slot_means, slot_means_adjoint


class Mortality(Struct):
    """Fishing and total mortality. Arrays by year and age end with one more row, for the first year's equilibrium."""

    n_years: int
    log_f: SlotMeans
    """The log of each fleet's F, by fleet·n_years + year. It stays −∞ where F is 0."""
    selectivity_curve: Integers2
    fishing: Integers2
    """The spans of years that share a selectivity (spans.py), whose items are the F."""
    natural_curve: Integers
    initial_curve: int
    first_row: int
    """The row of Z that the first year's fish suffer until they spawn or are surveyed."""
    spawning_time_slot: int
    high_f: float
    high_f_term: int
    fleet_cap: float
    fleet_cap_term: int
    capped_f: Integers
    """The places in `f` that the cap applies to, each with the peak of its selectivity in `peak_row`."""
    peak_row: Integers
    f: Reals
    d_f: Reals
    z: Reals2
    d_z: Reals2
    half_survival: Reals2
    """e^(−Z/2)"""
    spawning_survival: Reals2


@formula
def z_row(mortality: Mortality, y: int) -> int:
    return mortality.first_row if y == 0 else min(y, mortality.n_years - 1)


@kernel
def total_mortality(mortality: Mortality, curves: Curves, vector: Vector) -> None:
    """Fills total mortality, a rate a year: Z[y, a] = M[y, a] + Σ over fleets of F[y]·selectivity[y, a]."""
    n_years, f, z = mortality.n_years, mortality.f, mortality.z
    slot_means(mortality.log_f, vector)
    for i in lanes(len(f)):
        f[i] = exp(mortality.log_f.value[i])
    fill(mortality.d_f, 0.0)
    for a in lanes(curves.n_ages):
        for y in range(n_years):
            z[y, a] = curves.value[mortality.natural_curve[y], a]
        z[n_years, a] = curves.value[mortality.initial_curve, a]
    add_to_table(mortality.fishing, z, curves, f)


@kernel
def total_mortality_adjoint(mortality: Mortality, curves: Curves, vector: Vector) -> None:
    n_years, d_z, d_f = mortality.n_years, mortality.d_z, mortality.d_f
    for y in range(n_years + 1):
        row = mortality.natural_curve[y] if y < n_years else mortality.initial_curve
        for a in lanes(curves.n_ages if curves.is_estimated[row] else 0):
            curves.adjoint[row, a] += d_z[y, a]
    add_to_curves(mortality.fishing, d_z, curves, mortality.f)
    sum_over_ages(mortality.fishing, d_z, curves, d_f)
    for i in lanes(len(d_f)):
        d_f[i] *= mortality.f[i]
    slot_means_adjoint(mortality.log_f, vector, d_f)


@formula
def surviving(z: Lanes, half_survival: Lanes, time: float) -> Lanes:
    """The share that survives to this time of the year, e^(−time·Z). The usual times need no exponential."""
    return spread(1.0) if time == 0 else half_survival if time == 0.5 else exp_of_small(-time * z)


@kernel
def survival(mortality: Mortality, vector: Vector) -> None:
    """Fills survival to mid-year, e^(−Z/2), and to spawning, e^(−t·Z).

    It has no adjoint: the stages that use these apply theirs straight to Z.
    """
    spawning_time = vector.value[mortality.spawning_time_slot]
    z, half = mortality.z, mortality.half_survival
    for a in lanes(z.shape[1]):
        for y in range(len(z)):
            half[y, a] = exp_of_small(-0.5 * z[y, a])
        for y in range(len(z)):
            mortality.spawning_survival[y, a] = surviving(z[y, a], half[y, a], spawning_time)


@formula
def apical_f(mortality: Mortality, curves: Curves, y: int) -> tuple[float, int]:
    """The highest F at any age, and that age's place."""
    highest, place = 0.0, 0
    for age in range(curves.n_ages):
        f = 0.0
        for fleet in range(len(mortality.selectivity_curve)):
            f += (
                mortality.f[fleet * mortality.n_years + y]
                * curves.value[mortality.selectivity_curve[fleet, y], age]
            )
        if f > highest:
            highest, place = f, age
    return highest, place


@kernel
def high_f_penalty(mortality: Mortality, curves: Curves, vector: Vector, terms: Terms) -> None:
    """Adds the penalty Σ (e^(F − limit) − 1) over the years whose apical F exceeds the limit, with its adjoint."""
    weight = multiplier(terms, vector, mortality.high_f_term)
    if weight == 0:
        return
    for y in range(mortality.n_years):
        ages_above = spread(0.0)
        for a in lanes(curves.n_ages):
            fishing = mortality.z[y, a] - curves.value[mortality.natural_curve[y], a]
            ages_above += where(fishing > mortality.high_f, 1.0, 0.0)
        f, age = apical_f(mortality, curves, y) if total(ages_above) else (0.0, 0)
        if f > mortality.high_f:
            excess = math.exp(f - mortality.high_f)
            terms.value[mortality.high_f_term] += excess - 1.0
            mortality.d_z[y, age] += weight * excess
            curves.adjoint[mortality.natural_curve[y], age] -= weight * excess


@kernel
def fleet_f_penalty(mortality: Mortality, curves: Curves, vector: Vector, terms: Terms) -> None:
    """Adds the penalty Σ (F − cap)² over the fleets and years whose own apical F exceeds the cap, with its adjoint."""
    for k, i in enumerate(mortality.capped_f):
        peak = mortality.peak_row[k]
        excess = mortality.f[i] * curves.value[peak, 0] - mortality.fleet_cap
        if excess > 0:
            terms.value[mortality.fleet_cap_term] += excess * excess
            pull = 2.0 * excess * multiplier(terms, vector, mortality.fleet_cap_term)
            mortality.d_f[i] += pull * curves.value[peak, 0]
            curves.adjoint[peak, 0] += pull * mortality.f[i]
