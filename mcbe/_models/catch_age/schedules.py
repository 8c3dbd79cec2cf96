"""The curves at age that an assessment's settings give at a fit's parameters, for its report."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.units import parse_unit
from mcbe._models.catch_age.plan.compositions import sampled_selectivity
from mcbe._models.catch_age.plan.observations import index_selectivity
from mcbe._models.catch_age.plan.parameters import Parameters
from mcbe._models.catch_age.plan.population import PopulationCurves, whole_span
from mcbe._models.catch_age.schema.life_history import POPULATION
from mcbe._models.catch_age.schema.settings import CatchAgeSettings
from mcbe._models.protocol import Schedules, Variable
from mcbe._models.variables import PER_YEAR, RATIO
from mcbe_model.curves.builder import Curve
from mcbe_model.curves.program import make_curves

_ByYear = Callable[[int], Curve]
_AT_AGE = ("year", "age")


def _life_history(population: PopulationCurves) -> Iterator[tuple[str, Variable, _ByYear]]:
    settings, life = population.settings, population.life

    def column(name: str, meaning: str, units: str, of: str = POPULATION) -> tuple[str, Variable]:
        if of != POPULATION:
            name, meaning = f"{name}.{of}", f"{meaning}, {of}"
        return name, Variable(_AT_AGE, meaning, units)

    def length_cv(growth: str, year: int) -> Curve:
        return life.length_sd(growth, year) / life.length(growth, year)

    for name, growth in settings.growth.items():
        yield *column("length", "length", settings.units.length, name), partial(life.length, name)
        if growth.has_spread:
            yield *column("length_cv", "CV of length", RATIO, name), partial(length_cv, name)
    for units in map(parse_unit, ["kg", "lb"] if "lb" in settings.units.landings.label.split() else ["kg"]):
        for name in settings.weight:
            weight = partial(life.per_fish, units, name)
            yield *column(f"weight_{units.label}", "weight", units.label, name), weight
    rules = settings.reproduction
    for name, meaning, share in (
        ("share_female", "female", rules.share_female),
        ("maturity", "mature females" if rules.male_maturity else "mature", rules.maturity),
        ("male_maturity", "mature males", rules.male_maturity),
    ):
        if share:
            yield *column(name, meaning, RATIO), partial(life.schedule, share)
    yield *column("reproductive_output", "reproductive output", rules.units), life.reproductive_output
    yield *column("natural_mortality", "M", PER_YEAR), life.natural_mortality


def schedules(assessment: CheckedAssessment, fit: xr.Dataset) -> Schedules:
    settings = assessment.settings
    assert isinstance(settings, CatchAgeSettings)
    parameters = Parameters(assessment.inputs, whole_span(settings.ages))
    population = PopulationCurves(settings, parameters)
    years, ages = fit["year"].to_index(), fit["age"].to_index()

    def rows(curve: _ByYear) -> list[int]:
        return [curve(year).row for year in population.years]

    life = [(name, variable, rows(curve)) for name, variable, curve in _life_history(population)]
    selected: dict[tuple[str, str], list[int]] = {
        (fleet.kind, name): rows(partial(population.fleet_selectivity, name))
        for name, fleet in settings.fleets.items()
    }
    for name, index in settings.indices.items():
        if not index.spawners:
            selected["index", name] = rows(partial(index_selectivity, population, index))
    for name, series in settings.compositions.items():
        selected[series.kind, name] = rows(partial(sampled_selectivity, population, series))

    vector, program = parameters.builder.finish()
    for name, estimate in fit["parameters"].to_series().items():
        if name in parameters.estimated:
            vector.value[parameters.estimated[name].slot] = estimate
    with np.errstate(all="ignore"):
        make_curves(program, vector, False)
    curves = program.value[:, : len(ages)]
    selectivity = {key: pd.DataFrame(curves[chosen], years, ages) for key, chosen in selected.items()}
    for name, index in settings.indices.items():
        if index.ages and ("index", name) in selectivity:
            selectivity["index", name].loc[:, ~ages.isin(whole_span(index.ages))] = 0.0
    return Schedules(
        xr.Dataset(
            {name: (_AT_AGE, curves[chosen], variable.attributes) for name, variable, chosen in life},
            {"year": years, "age": ages},
        ),
        selectivity,
        population.deviation_years,
    )
