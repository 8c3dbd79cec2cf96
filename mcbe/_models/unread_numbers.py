"""Finds the fixed numbers that a model never reads, so that varying one is not taken for a test of it."""

from collections.abc import Iterable

import numpy as np

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.schema.base import sections
from mcbe._models.fit import ModelFit
from mcbe._models.protocol import Refitter

_STEPS = (0.9, 0.5, 2.0)
"""The factors by which a number is changed. A threshold, such as a size limit, may show only in a large step."""


def unread_numbers(
    model: Refitter, assessment: CheckedAssessment, base: ModelFit, names: Iterable[str]
) -> list[str]:
    """The inputs among these whose value changes neither the objective, nor a benchmark, nor a yearly result."""
    scalars = assessment.inputs.scalars
    fixed = [name for name in names if name in scalars and not scalars[name].quantity.estimate]
    if not fixed:
        return []
    estimates = base.dataset["parameters"].to_series().to_dict()
    results = [name for name, array in base.dataset.items() if array.dims in ((), ("year",))]
    unchanged = model.evaluate(estimates, base.inputs).dataset[results]

    def is_read(name: str) -> bool:
        for step in _STEPS:
            inputs = base.inputs.copy()
            inputs[scalars[name].slot] = inputs[scalars[name].slot] * step or step / 4
            with np.errstate(all="ignore"):
                if not model.evaluate(estimates, inputs).dataset[results].equals(unchanged):
                    return True
        return False

    return [name for name in fixed if not is_read(name)]


def never_read(assessment: CheckedAssessment, name: str) -> str:
    """The words for a number that the model never reads, with what to vary in its place where its table knows."""
    return f"this model never reads {name}; {in_place_of(assessment, name) or 'choose a number that it uses'}"


def in_place_of(assessment: CheckedAssessment, name: str) -> str | None:
    """What to vary in place of a number that this assessment lacks or never reads, if its table knows."""
    table, _, key = name.rpartition(".")
    tables = {".".join(map(str, path)): section for path, section in sections(assessment.settings)}
    return (
        tables[table].how_to_vary() if table in tables and key in type(tables[table]).model_fields else None
    )
