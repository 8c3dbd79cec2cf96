"""The values at age of a selectivity curve that a scenario describes."""

from types import SimpleNamespace
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from mcbe._assessment.schema.base import quantities
from mcbe._assessment.schema.changes import NewCurve
from mcbe._assessment.validation import complaints
from mcbe._models.catch_age.plan.selectivity import Selectivities
from mcbe._models.catch_age.schema import selectivity as schema
from mcbe._models.protocol import Floats
from mcbe_model.curves.builder import Builder
from mcbe_model.curves.program import make_curves


def _form(table: dict[str, Any], ages: list[int]) -> schema.AnySelectivity:
    try:
        form: schema.AnySelectivity = TypeAdapter(schema.Selectivity).validate_python(table)
    except ValidationError as error:
        faults = complaints(error, table)
        raise ValueError("; ".join(f"{key}: {text}".lstrip(": ") for key, text in faults.items())) from None
    if not isinstance(form, schema.Parametric):
        raise ValueError(
            f'the form "{form.form}" needs the assessment; name a curve of that, or give a list by age'
        )
    if any(quantity.estimate or quantity.same_as for _, quantity in quantities(form)):
        raise ValueError("nothing is fitted in a projection; give each of the curve's keys a number")
    named = {*form.ages, form.flat_from_age, *(single.same_as_age for single in form.ages.values())}
    if not named <= {None, *ages}:
        raise ValueError(f"the assessment's ages are {ages[0]} to {ages[-1]}; keep within them")
    return form


def new_selectivity(curve: NewCurve, ages: list[int]) -> Floats:
    """The curve at these ages. Raises ValueError, with the fix, for one that cannot be worked out."""
    if isinstance(given := curve.given, list):
        if len(given) != len(ages):
            raise ValueError(f"has {len(given)} values; give one for each age from {ages[0]} to {ages[-1]}")
        return np.array(given)
    # A form of fixed numbers needs no more of an assessment than this.
    builder = Builder(range(ages[0], ages[-1] + 1), [], [])
    settings: Any = SimpleNamespace(selectivity={"new": _form(given, ages)})
    numbers: Any = SimpleNamespace(builder=builder, number=lambda quantity: builder.constant(quantity.value))
    life: Any = SimpleNamespace(by_period=lambda curve: curve)
    row = Selectivities(settings, numbers, life).curve("new", 0).row
    vector, program = builder.finish()
    with np.errstate(all="ignore"):
        make_curves(program, vector, False)
    if not (values := program.value[row, : len(ages)]).max() > 0 or not np.isfinite(values).all():
        raise ValueError("selects no fish at the assessment's ages; check its keys")
    return values.copy()
