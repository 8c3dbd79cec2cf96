"""The objective's terms by name, and the arrays of those that hold no data."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mcbe._assessment.schema.base import Quantity
from mcbe._models.catch_age.plan.parameters import Parameters
from mcbe._models.catch_age.plan.population import Population, ends
from mcbe_model.catch_age.priors import Deviations, Priors, prior_coefficients
from mcbe_model.catch_age.terms import Terms

_SUM_OF_SQUARES = 0.5
"""The variance at which a normal penalty is Σ d²."""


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

    def finish(self) -> Terms:
        slots = list(self.multiplier_slots.values())
        return Terms(value=np.zeros(len(slots)), multiplier_slot=slots)


def deviations(population: Population, terms: TermList, walks: dict[str, range]) -> Deviations:
    settings, parameters = population.settings, population.parameters
    rules, uncentred = settings.recruitment, population.builder.constant(0).row
    squares = parameters.builder.constant_slot(_SUM_OF_SQUARES)
    penalties = []
    for name, slots in walks.items():
        walk = settings.indices[name].q_walk
        assert walk is not None
        term = terms.add(f"indices.{name}.q_walk", walk.multiplier)
        penalties.append((ends(slots), uncentred, parameters.slot(walk.variance), term))
    recruitment_term = terms.add("recruitment", rules.deviations.multiplier if rules.deviations else None)
    for position, penalty in enumerate(rules.penalties):
        term = terms.add(f"recruitment.penalties.{position}", penalty.multiplier)
        penalties.append(
            (ends(population.deviations_over(*penalty.years)), population.centre.row, squares, term)
        )
    if initial := settings.initial.deviations:
        term = terms.add("initial.deviations", initial.multiplier)
        penalties.append((ends(population.initial_slots), uncentred, squares, term))
    return Deviations(
        start=population.deviation_slots.start,
        stop=population.deviation_slots.stop,
        centre_curve=population.centre.row,
        sigma_slot=parameters.slot(rules.sigma),
        autocorrelation_slot=parameters.slot(rules.autocorrelation),
        recruitment_term=recruitment_term,
        **columns(
            ("penalty_slots", "penalty_centre_curve", "penalty_variance_slot", "penalty_term"), penalties
        ),
    )


def priors(parameters: Parameters, terms: TermList) -> Priors:
    rows = (
        (scalar.slot, *prior_coefficients(prior.form, prior.mean, prior.spread))
        for scalar in parameters.inputs.scalars.values()
        if (prior := scalar.quantity.prior)
    )
    return Priors(term=terms.add("priors"), **columns(("slot", "form", "first", "second", "constant"), rows))
