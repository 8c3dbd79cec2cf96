"""The curves that each trial keeps for its benchmarks and projections, and those that a base fit adds."""

from collections.abc import Callable
from functools import partial

from mcbe._assessment.schema.base import in_year
from mcbe._models.catch_age.plan.population import PopulationCurves, whole_span
from mcbe._models.catch_age.schema.life_history import POPULATION
from mcbe._models.catch_age.schema.series import Fleet
from mcbe_model.curves.builder import Curve


def _mean(curve: Callable[[int], Curve], years: tuple[int, int]) -> Curve:
    curves = [curve(year) for year in whole_span(years)]
    return curves[0] if len(set(curves)) == 1 else sum(curves[1:], curves[0]) / len(curves)


def _catch_weight(population: PopulationCurves, fleet: Fleet, year: int) -> Curve:
    named, weight = population.settings.benchmarks.catch_weight, in_year(fleet.weight, year)
    if not isinstance(named, str):
        weight = getattr(named, fleet.kind) or named.landings
    return population.life.per_fish(population.settings.units.landings, weight, year)


def _releases(population: PopulationCurves, fleet: Fleet) -> tuple[Curve, Curve]:
    """The share of a fleet's releases that die, and the share of its catch at age that `released` sets free."""
    last, number, none = population.years[-1], population.parameters.number, population.builder.constant(0)
    source = fleet if fleet.selectivity else population.settings.fleets[str(fleet.f_of)]
    if source.released:
        return number(source.released.mortality), population.life.column(source.released.column, last)
    return number(in_year(fleet.discard_mortality, last)) if fleet.discard_mortality else none, none


def recorded_curves(population: PopulationCurves) -> dict[str, list[Curve]]:
    settings, life, last = population.settings, population.life, population.years[-1]
    rules, number = settings.benchmarks, population.parameters.number
    living, selecting = rules.life_history_years or (last, last), rules.selectivity_years or (last, last)
    curves = {
        "r0": [population.r0],
        "steepness": [population.steepness],
        "sigma_r": [population.sigma],
        "autocorrelation": [number(settings.recruitment.autocorrelation)],
        "bias_correction": [population.bias],
        "m": [life.constant_m()],
        "spawning_time": [population.spawning_time],
        "msst_share": [1 - life.constant_m() if isinstance(rules.msst, str) else number(rules.msst)],
        "natural_mortality": [_mean(life.natural_mortality, living)],
        "weight": [_mean(partial(life.per_fish, settings.units.biomass, POPULATION), living)],
        "reproductive_output": [_mean(life.reproductive_output, living)],
        "selectivity": [population.selectivities.curve(name, last) for name in settings.selectivity],
        "fleet_selectivity": [
            _mean(partial(population.fleet_selectivity, name), selecting) for name in settings.fleets
        ],
        "fleet_weight": [
            _mean(partial(_catch_weight, population, fleet), living) for fleet in settings.fleets.values()
        ],
        "curve_phi0": [
            population.phi0(
                max(last + 1 - settings.ages[0], population.years[0]) if settings.ages[0] else last
            )
        ],
    }
    if POPULATION in settings.growth:
        curves["mean_length"] = [life.length(POPULATION, last)]
        if settings.growth[POPULATION].has_spread:
            curves["length_sd"] = [life.length_sd(POPULATION, last)]
    releases = [_releases(population, fleet) for fleet in settings.fleets.values()]
    curves["discard_mortality"] = [mortality for mortality, _ in releases]
    if any(fleet.released for fleet in settings.fleets.values()):
        curves["released_share"] = [share for _, share in releases]
    return curves | ({"min_spawners": [number(rules.min_spawners)]} if rules.min_spawners else {})


def yearly_curves(population: PopulationCurves) -> dict[str, list[list[int]]]:
    """The rows that hold each selectivity curve, and the weight of each fleet's fish, in every year."""
    settings, life, years = population.settings, population.life, population.years
    return {
        "selectivity_at_age": [
            [population.selectivities.curve(name, year).row for year in years]
            for name in settings.selectivity
        ],
        "catch_weight_at_age": [
            [life.per_fish(settings.units.landings, in_year(fleet.weight, year), year).row for year in years]
            for fleet in settings.fleets.values()
        ],
    }
