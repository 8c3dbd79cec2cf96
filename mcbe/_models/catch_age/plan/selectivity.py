"""The selectivity curves that an assessment names."""

from collections.abc import Callable
from functools import reduce
from operator import add, mul

from mcbe._assessment.schema.base import Quantity
from mcbe._models.catch_age.plan.life_history import LifeHistory
from mcbe._models.catch_age.plan.parameters import Parameters
from mcbe._models.catch_age.schema import selectivity as schema
from mcbe._models.catch_age.schema.settings import CatchAgeSettings
from mcbe_model.curves import selectivity
from mcbe_model.curves.builder import Curve, larger, logistic


class Selectivities:
    def __init__(self, settings: CatchAgeSettings, parameters: Parameters, life: LifeHistory) -> None:
        self._settings = settings
        self._parameters = parameters
        self._life = life
        self.curve: Callable[[str, int], Curve] = life.by_period(self._curve)

    def _form(self, form: schema.AnySelectivity, year: int) -> Curve:
        builder, number = self._parameters.builder, self._parameters.number
        match form:
            case schema.Free() | schema.Ones():
                return builder.constant(form.form == "ones")
            case schema.TableSelectivity():
                return self._life.column(form.column, year)
            case schema.Copy():
                return self.curve(form.of, year)
            case schema.Combined():
                curves = (self.curve(name, year) for name in form.of)
                return reduce(larger if form.form == "largest" else mul, curves)
            case schema.Sum():
                terms = (self.curve(name, year) * number(weight) for name, weight in form.of.items())
                return larger(reduce(add, terms), 0)
            case schema.UnderSizeLimit():
                length, sd = self._life.length(form.growth, year), self._life.length_sd(form.growth, year)
                approximate = self._settings.compatibility.approximate_normal
                return selectivity.under_size_limit(length, sd, number(form.limit), approximate)
        shape = {key: number(value) for key, value in form if isinstance(value, Quantity)}
        for limb in ("", "descending_"):
            if width := shape.pop(f"{limb}width", None):
                shape[f"{limb}slope"] = 1 / width
        if offset := shape.pop("descending_offset", None):
            shape["descending_a50"] = shape["a50"] + offset
        age = builder.age - form.shift if form.shift else builder.age
        return selectivity.PARAMETRIC_FORMS[form.form](age, **shape)

    def _curve(self, name: str, year: int) -> Curve:
        form, number = self._settings.selectivity[name], self._parameters.number
        unmodified = curve = self._form(form, year)

        def at_age(age: int) -> Curve:
            single = form.ages.get(age)
            if single is None:
                return unmodified.at_age(age)
            if single.same_as_age is not None:
                return at_age(single.same_as_age)
            return logistic(number(single.logit)) if single.logit else number(single.value)

        for age in form.ages:
            curve = selectivity.with_age_set(curve, age, at_age(age))
        if form.rescaled_by_default if form.rescale is None else form.rescale:
            curve = selectivity.rescaled(curve)
        if form.flat_after_peak:
            curve = selectivity.flat_after_peak(curve)
        return curve if form.flat_from_age is None else selectivity.flat_from_age(curve, form.flat_from_age)
