"""Turns an assessment into the plain arrays that the kernels run, and keeps the names of what is in them."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._models.catch_age.plan import dynamics, terms
from mcbe._models.catch_age.plan.catchability_starts import start_from_data, without_start
from mcbe._models.catch_age.plan.compositions import CompositionList
from mcbe._models.catch_age.plan.first_year import first_year
from mcbe._models.catch_age.plan.observations import ObservationList
from mcbe._models.catch_age.plan.parameters import Parameter, Parameters
from mcbe._models.catch_age.plan.population import PopulationCurves, whole_span
from mcbe._models.catch_age.plan.recorded import recorded_curves, yearly_curves
from mcbe._models.catch_age.schema.life_history import POPULATION
from mcbe._models.catch_age.schema.settings import CatchAgeSettings
from mcbe_model.catch_age.objective import CatchAge, objective, prepare
from mcbe_model.curves.builder import Curve
from mcbe_model.optimiser.search import Search, new_search


def set_inputs(model: CatchAge, inputs: NDArray[np.float64]) -> None:
    model.vector.value[: len(inputs)] = inputs
    prepare(model)


@dataclass(frozen=True)
class CatchAgePlan:
    settings: CatchAgeSettings
    arrays: CatchAge
    parameters: dict[str, Parameter]
    components: list[str]
    labels: dict[str, Any]
    """The coordinates of observations and of composition cells."""
    recorded_curves: dict[str, list[int]]
    """The rows that each result is read from."""
    yearly_curves: dict[str, list[list[int]]]
    weight_curves: list[int]
    parameter_of_catch: list[int]
    centred: NDArray[np.bool_]
    """Which parameters sum to zero."""

    def bounds(self, end: str) -> NDArray[np.float64]:
        return np.array([getattr(parameter, end) for parameter in self.parameters.values()], dtype=float)

    def workspace(self, inputs: NDArray[np.float64] | None = None) -> tuple[CatchAge, Search]:
        """Arrays for one thread, prepared for these inputs and at the starting values."""
        model = copy.deepcopy(self.arrays)
        start = model.vector.value[model.estimated_slots]
        set_inputs(model, np.zeros(0) if inputs is None else inputs)
        search = new_search(objective, model, start, *map(self.bounds, ("lower", "upper", "phase")))
        search.x[: search.n], search.estimated[: search.n] = start, 1
        return model, search


def make_plan(
    assessment: CheckedAssessment,
    further: Callable[[PopulationCurves], dict[str, list[Curve]]] = lambda _: {},
) -> CatchAgePlan:
    """The plan of an assessment. `further` gives any curves to record beyond those that the results need."""
    settings = assessment.settings
    assert isinstance(settings, CatchAgeSettings)
    parameters = Parameters(assessment.inputs, whole_span(settings.ages))
    population, term_list = PopulationCurves(settings, parameters), terms.TermList(parameters)
    timings = dynamics.Timings(population)
    observations = ObservationList(population, term_list, timings)
    compositions = CompositionList(population, term_list, timings, assessment.tables)
    stages: dict[str, Any] = {
        "deviations": terms.deviations(population, term_list, observations.walks),
        "first_year": first_year(population, term_list),
        "mortality": dynamics.mortality(population, term_list),
        "priors": terms.priors(population, term_list),
        "abundance": dynamics.abundance(population),
        "exposure": timings.exposure(),
        "observations": observations.observations(),
        "catchability": observations.catchability(),
        "keys": compositions.keys(),
        "compositions": compositions.compositions(),
        "cells": compositions.cells(),
        "terms": term_list.finish(settings.compatibility.constants),
    }
    wanted = recorded_curves(population) | further(population)
    recorded = {name: [curve.row for curve in curves] for name, curves in wanted.items()}
    yearly = yearly_curves(population)
    weights = [
        population.life.per_fish(settings.units.biomass, POPULATION, year).row for year in population.years
    ]
    if file := settings.tables.starting_values:
        parameters.set_starts(dict(assessment.tables[file][["parameter", "value"]].to_numpy()))

    slots = [parameter.slot for parameter in parameters.estimated.values()]
    vector, curves = parameters.builder.finish()
    plan = CatchAgePlan(
        settings=settings,
        arrays=CatchAge(estimated_slots=slots, vector=vector, curves=curves, **stages),
        parameters=parameters.estimated,
        components=list(term_list.multiplier_slots),
        labels=observations.labels() | compositions.labels(),
        recorded_curves=recorded,
        yearly_curves=yearly,
        weight_curves=weights,
        parameter_of_catch=[slots.index(slot) if slot in slots else -1 for slot in observations.log_f_slots],
        centred=np.isin(slots, population.deviation_slots),
    )
    if unstarted := without_start(assessment.inputs):
        return replace(
            plan, parameters=start_from_data(unstarted, plan.parameters, plan.arrays, *plan.workspace())
        )
    return plan
