"""Fishing mortality, total mortality and survival, by year and age."""

import math

from mcbe_model.catch_age.terms import Terms, multiplier
from mcbe_model.compiled.jit import formula, kernel
from mcbe_model.compiled.lanes import Lanes, fma, lanes, spread, total, where
from mcbe_model.compiled.special import exp
from mcbe_model.compiled.struct import Integers, Integers2, Reals, Reals2, Struct
from mcbe_model.curves.program import Curves
from mcbe_model.vector import Vector, slot_mean, slot_mean_adjoint


class Mortality(Struct):
    """Arrays by year and age end with one more row, for the first year's equilibrium."""

    n_years: int
    log_f_slots: Integers2
    """By fleet·n_years + year: the range of slots whose mean is log F. F is 0 where the range is empty."""
    selectivity_curve: Integers2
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
    """The places in `f` that the cap applies to, each with the peak of its selectivity in `peak_curve`."""
    peak_curve: Integers
    f: Reals
    d_f: Reals
    z: Reals2
    d_z: Reals2
    half_survival: Reals2
    """e^(−Z/2)"""
    spawning_survival: Reals2
    caught_share: Reals2
    """(1 − e^−Z)/Z: the share of the fish that one unit of F catches, by Baranov's equation."""


@formula
def z_row(mortality: Mortality, y: int) -> int:
    return mortality.first_row if y == 0 else min(y, mortality.n_years - 1)


@kernel
def total_mortality(mortality: Mortality, curves: Curves, vector: Vector) -> None:
    """Z = M + Σ F·selectivity"""
    n_years, f, z = mortality.n_years, mortality.f, mortality.z
    for i in range(len(mortality.log_f_slots)):
        start, stop = mortality.log_f_slots[i, 0], mortality.log_f_slots[i, 1]
        f[i] = slot_mean(vector, start, stop) if stop > start else -math.inf
    for i in lanes(len(f)):
        f[i] = exp(f[i])
        mortality.d_f[i] = 0.0
    for y in range(n_years):
        for a in lanes(curves.n_ages):
            summed = curves.value[mortality.natural_curve[y], a]
            for fleet in range(len(mortality.selectivity_curve)):
                selectivity = curves.value[mortality.selectivity_curve[fleet, y], a]
                summed = fma(f[fleet * n_years + y], selectivity, summed)
            z[y, a] = summed
    for a in lanes(curves.n_ages):
        z[n_years, a] = curves.value[mortality.initial_curve, a]


@kernel
def total_mortality_adjoint(mortality: Mortality, curves: Curves, vector: Vector) -> None:
    n_years, d_z = mortality.n_years, mortality.d_z
    for a in lanes(curves.n_ages):
        curves.adjoint[mortality.initial_curve, a] += d_z[n_years, a]
    for y in range(n_years):
        for a in lanes(curves.n_ages):
            curves.adjoint[mortality.natural_curve[y], a] += d_z[y, a]
        for fleet in range(len(mortality.selectivity_curve)):
            i, row = fleet * n_years + y, mortality.selectivity_curve[fleet, y]
            f = mortality.f[i]
            if f == 0:
                continue
            d_f = spread(0.0)
            for a in lanes(curves.n_ages):
                d_f = fma(d_z[y, a], curves.value[row, a], d_f)
                curves.adjoint[row, a] = fma(d_z[y, a], f, curves.adjoint[row, a])
            d_log_f = f * (mortality.d_f[i] + total(d_f))
            slot_mean_adjoint(vector, mortality.log_f_slots[i, 0], mortality.log_f_slots[i, 1], d_log_f)


@formula
def surviving(z: Lanes, half_survival: Lanes, time: float) -> Lanes:
    """e^(−time·Z). The usual times need no exponential."""
    return spread(1.0) if time == 0 else half_survival if time == 0.5 else exp(-time * z)


@kernel
def survival(mortality: Mortality, vector: Vector) -> None:
    """The stages that use these apply their adjoints straight to Z."""
    spawning_time = vector.value[mortality.spawning_time_slot]
    for y in range(len(mortality.z)):
        for a in lanes(mortality.z.shape[1]):
            z = mortality.z[y, a]
            half = exp(-0.5 * z)
            mortality.half_survival[y, a] = half
            mortality.spawning_survival[y, a] = surviving(z, half, spawning_time)
            mortality.caught_share[y, a] = (1.0 - half * half) / z
            mortality.d_z[y, a] = 0.0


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
    """Σ (e^(F − limit) − 1) over the years whose apical F exceeds the limit, with its adjoint."""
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
    """Σ (F − cap)² over the fleets and years whose own apical F exceeds the cap, with its adjoint."""
    for k, i in enumerate(mortality.capped_f):
        peak = mortality.peak_curve[k]
        excess = mortality.f[i] * curves.value[peak, 0] - mortality.fleet_cap
        if excess > 0:
            terms.value[mortality.fleet_cap_term] += excess * excess
            pull = 2.0 * excess * multiplier(terms, vector, mortality.fleet_cap_term)
            mortality.d_f[i] += pull * curves.value[peak, 0]
            curves.adjoint[peak, 0] += pull * mortality.f[i]
