"""The first year's numbers: an equilibrium, or given ones."""

import numpy as np

from mcbe._models.catch_age.plan.population import PopulationCurves
from mcbe._models.catch_age.plan.terms import TermList
from mcbe_model.catch_age.first_year import DECLINE, FirstYear
from mcbe_model.catch_age.terms import NO_TERM
from mcbe_model.curves.builder import Curve, exp, switch
from mcbe_model.curves.life_history import equilibrium_recruits, spawners_per_recruit, survivors

_EARLY_YEARS = 3


def _early_f(population: PopulationCurves, name: str) -> Curve:
    fleet, chosen = population.fleets[name], population.settings.initial.mean_years.get(name)
    slots = fleet.over(*chosen) if chosen else fleet.slots[:_EARLY_YEARS]
    return exp(population.builder.mean(slots)) if slots else population.builder.constant(0)


def initial_z(population: PopulationCurves) -> Curve:
    settings, year, zero = population.settings, population.years[0], population.builder.constant(0)
    initial = settings.initial
    at_age = population.selectivities.curve(initial.selectivity, year) if initial.selectivity else zero
    for name in initial.fleets or ():
        early = _early_f(population, settings.compatibility.initial_f_from.get(name, name))
        at_age += early * population.fleet_selectivity(name, year)
    if initial.fleets and initial.f:
        at_age /= sum((_early_f(population, name) for name in initial.fleets), zero)
    f = population.parameters.number(initial.f or initial.f_multiple)
    return population.life.natural_mortality(year) + f * at_age


def _equilibrium(population: PopulationCurves) -> Curve:
    settings, year, z = population.settings, population.years[0], initial_z(population)
    is_other = settings.compatibility.initial_output_of_phi0_year
    output = population.life.reproductive_output(settings.recruitment.phi0_year if is_other else year)
    spr = spawners_per_recruit(z, population.spawning_time, output) / population.phi0(year)
    has_deviation = year in population.deviation_years
    factor = population.builder.constant(1) if has_deviation else population.recruit_factor(year)
    recruits = equilibrium_recruits(population.form, population.r0, spr, population.steepness, factor)
    return recruits * survivors(z)


def _expected_numbers(population: PopulationCurves) -> Curve:
    if not (given := population.settings.initial.numbers):
        return _equilibrium(population)
    return population.life.column(given.column, population.years[0])


def initial_numbers(population: PopulationCurves) -> Curve:
    numbers, builder = _expected_numbers(population), population.builder
    if not population.initial_slots:
        return numbers
    second_age = builder.ages[1]
    deviations = builder.table(population.initial_slots, second_age)
    return numbers * exp(switch(builder.age, second_age, 0, deviations))


def first_year(population: PopulationCurves, terms: TermList) -> FirstYear:
    penalty = population.settings.initial.penalty
    return FirstYear(
        term=terms.add("initial.penalty", penalty.multiplier) if penalty else NO_TERM,
        expected_curve=DECLINE
        if penalty and penalty.toward == "decline"
        else _expected_numbers(population).row,
        cv_slot=population.parameters.slot(penalty.cv if penalty else None),
        log_expected_weight=float(population.settings.compatibility.log_expected_numbers),
        d_log_expected=np.zeros(len(population.builder.ages)),
    )
