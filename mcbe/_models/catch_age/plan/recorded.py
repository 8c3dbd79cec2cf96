"""The curves that each trial keeps for its benchmarks and projections, and those that a base fit adds."""

from mcbe._assessment.schema.base import in_year
from mcbe._models.catch_age.plan.population import Population
from mcbe._models.catch_age.schema.life_history import POPULATION
from mcbe_model.curves.builder import Curve


def recorded_curves(population: Population) -> dict[str, list[Curve]]:
    settings, life, year = population.settings, population.life, population.years[-1]
    fleets, share = settings.fleets.values(), settings.benchmarks.msst
    return {
        "r0": [population.r0],
        "steepness": [population.steepness],
        "sigma_r": [population.sigma],
        "autocorrelation": [population.parameters.number(settings.recruitment.autocorrelation)],
        "bias_correction": [population.bias],
        "m": [life.constant_m()],
        "spawning_time": [population.spawning_time],
        "msst_share": [
            1 - life.constant_m() if isinstance(share, str) else population.parameters.number(share)
        ],
        "natural_mortality": [life.natural_mortality(year)],
        "weight": [life.per_fish(settings.units.biomass, POPULATION, year)],
        "reproductive_output": [life.reproductive_output(year)],
        "selectivity": [population.selectivities.curve(name, year) for name in settings.selectivity],
        "fleet_selectivity": [population.selectivity(fleet.selectivity, year) for fleet in fleets],
        "fleet_weight": [
            life.per_fish(settings.units.landings, in_year(fleet.weight, year), year) for fleet in fleets
        ],
    }


def yearly_curves(population: Population) -> dict[str, list[list[int]]]:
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
