"""The objective's terms by name, and the arrays of those that hold no data."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mcbe._assessment.schema.base import Quantity, in_year
from mcbe._models.catch_age.plan.parameters import Parameters
from mcbe._models.catch_age.plan.population import PopulationCurves, ends
from mcbe_model.catch_age.priors import Deviations, Priors, prior_coefficients
from mcbe_model.catch_age.terms import Terms
from mcbe_model.curves.builder import Curve, log

_SUM_OF_SQUARES = 0.5
"""The variance at which a normal penalty is Σ d²."""
_PENALTY = tuple(f"penalty_{key}" for key in ("slots", "centre_row", "variance_slot", "term", "is_on_steps"))


def columns(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> dict[str, Any]:
    """Turns rows into the named arrays of a struct."""
    rows = list(rows)
    return {name: [row[position] for row in rows] for position, name in enumerate(names)}


class TermList:
    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self.multiplier_slots: dict[str, int] = {}

    def add(self, name: str, multiplier: Quantity | None = None) -> int:
        self.multiplier_slots[name] = self._parameters.slot(multiplier, otherwise=1)
        return len(self.multiplier_slots) - 1

    def finish(self, constants: dict[str, float]) -> Terms:
        slots = self.multiplier_slots
        return Terms(
            value=np.zeros(len(slots)),
            multiplier_slot=list(slots.values()),
            constant=[constants.get(name, 0.0) for name in slots],
        )


def _recruitment(population: PopulationCurves, terms: TermList) -> dict[str, Any]:
    rules, slips = population.settings.recruitment, population.settings.compatibility
    given, years = rules.deviations, population.deviation_years
    likelihood = given.likelihood if given else None

    def sigma(year: int) -> Curve:
        if likelihood == "squares":
            return population.builder.constant(_SUM_OF_SQUARES**0.5)
        if given and given.cv:
            cv = population.parameters.number(in_year(given.cv, year))
            return log(1 + cv * cv) ** 0.5
        return population.sigma

    counts_later = given and slips.later_years_in_recruitment_term
    counted = range(years.start, population.years.stop) if counts_later else years
    return {
        "sigma_row": [sigma(year).row for year in counted],
        "shift": 0.5 if likelihood == "shifted_normal" else 0.0,
        "log_sigma_weight": float(likelihood != "squares"),
        "log_expected_years": [population.years.index(year) for year in years if slips.log_expected_recruits],
        "autocorrelation_slot": population.parameters.slot(rules.autocorrelation),
        "recruitment_term": terms.add("recruitment", given.multiplier if given else None),
    }


def deviations(population: PopulationCurves, terms: TermList, walks: dict[str, range]) -> Deviations:
    settings, parameters = population.settings, population.parameters
    uncentred, squares = population.builder.constant(0).row, population.builder.constant_slot(_SUM_OF_SQUARES)
    penalties = []
    for name, fleet in settings.fleets.items():
        if steps := fleet.f_steps:
            term = terms.add(f"fleets.{name}.f_steps", steps.multiplier)
            slots = population.fleets[name].slots
            penalties.append((ends(slots), uncentred, parameters.slot(steps.variance), term, True))
    for name, slots in walks.items():
        walk = settings.indices[name].q_walk
        assert walk is not None
        term = terms.add(f"indices.{name}.q_walk", walk.multiplier)
        penalties.append((ends(slots), uncentred, parameters.slot(walk.variance), term, False))
    recruitment = _recruitment(population, terms)
    for position, penalty in enumerate(settings.recruitment.penalties):
        term = terms.add(f"recruitment.penalties.{position}", penalty.multiplier)
        slots = population.deviations_over(*penalty.years)
        penalties.append((ends(slots), population.centre.row, squares, term, False))
    if initial := settings.initial.deviations:
        term = terms.add("initial.deviations", initial.multiplier)
        penalties.append((ends(population.initial_slots), uncentred, squares, term, False))
    return Deviations(
        start=population.deviation_slots.start,
        stop=population.deviation_slots.stop,
        centre_row=population.centre.row,
        **recruitment,
        **columns(_PENALTY, penalties),
    )


def priors(population: PopulationCurves, terms: TermList) -> Priors:
    by_slot = [
        (scalar.slot, scalar.quantity.prior) for scalar in population.parameters.inputs.scalars.values()
    ]
    by_slot += [
        (population.fleets[name].slots.start, fleet.log_f.first_prior)
        for name, fleet in population.settings.fleets.items()
    ]
    rows = (
        (slot, *prior_coefficients(prior.form, prior.mean, prior.spread)) for slot, prior in by_slot if prior
    )
    return Priors(term=terms.add("priors"), **columns(("slot", "form", "first", "second", "constant"), rows))
