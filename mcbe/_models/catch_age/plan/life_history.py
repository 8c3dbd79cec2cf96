"""The curves of length, weight, natural mortality and reproductive output that an assessment describes."""

from collections.abc import Callable
from functools import cache
from typing import Any

from mcbe._assessment.units import Unit
from mcbe._models.catch_age.plan.parameters import Parameters
from mcbe._models.catch_age.schema import life_history as schema
from mcbe._models.catch_age.schema.settings import CatchAgeSettings
from mcbe_model.curves import life_history
from mcbe_model.curves.builder import Curve, exp, larger, logistic, switch

_GRAMS_PER_TONNE = 1e6


class LifeHistory:
    """Makes the curves of life history. Most are asked for by year, since whatever comes from a table can vary."""

    def __init__(self, settings: CatchAgeSettings, parameters: Parameters) -> None:
        self._settings = settings
        self._parameters = parameters
        self._builder = parameters.builder
        self._number = parameters.number
        varying = [
            block.years for name, block in parameters.inputs.blocks.items() if name.startswith("at_age.")
        ]
        self._changes = sorted({int(year) for years in varying if years is not None for year in years})
        self.per_fish = self.by_period(self._per_fish)
        self.natural_mortality = self.by_period(self._natural_mortality)
        self.reproductive_output = self.by_period(self._reproductive_output)

    def by_period(self, curve: Callable[..., Curve]) -> Callable[..., Curve]:
        """Works `curve(..., year)` out once for all the years in which no table changes."""
        made = cache(curve)

        def in_year(*arguments: Any) -> Curve:
            *others, year = arguments
            return made(*others, max((change for change in self._changes if change <= year), default=0))

        return in_year

    def _column_slots(self, column: str, year: int) -> range:
        block = self._parameters.inputs.blocks[f"at_age.{column}"]
        slots = block.slots[:, 0]
        if block.years is not None:
            slots = slots[block.years == block.years[block.years <= max(year, block.years.min())].max()]
        return range(slots[0], slots[-1] + 1)

    def column(self, column: str, year: int) -> Curve:
        return self._builder.table(self._column_slots(column, year))

    def _column_at(self, column: str, year: int, age: Curve) -> Curve:
        """A table's column at these ages. Past the plus group it keeps its last value."""
        table, oldest = self.column(column, year), self._builder.ages[-1]
        return switch(age, oldest, table, table.at_age(oldest))

    def length(self, growth: str, year: int, age: Curve | None = None) -> Curve:
        curve, age = self._settings.growth[growth], age or self._builder.age
        if isinstance(curve, schema.TableGrowth):
            return self._column_at(curve.column, year, age)
        shape = map(self._number, (curve.linf, curve.k, curve.t0))
        return life_history.von_bertalanffy(age + curve.timing, *shape)

    def length_sd(self, growth: str, year: int) -> Curve:
        curve = self._settings.growth[growth]
        if curve.sd:
            return self._number(curve.sd)
        at_age = {age: self._number(cv) for age, cv in (curve.cv_at_age or {}).items()}
        cv = life_history.by_age(self._builder.age, at_age) if at_age else self._number(curve.cv)
        return cv * self.length(growth, year)

    def _tonnes(self, name: str, year: int, age: Curve | None = None) -> Curve:
        match weight := self._settings.weight[name]:
            case schema.PowerWeight():
                length = self.length(weight.growth, year, age)
                return self._number(weight.a) * weight.units.size * length ** self._number(weight.b)
            case schema.TableWeight():
                return self.column(weight.column, year) * weight.units.size
            case schema.RatioWeight():
                return self._tonnes(weight.of, year, age) * self._number(weight.ratio)

    def _per_fish(self, units: Unit, weight: str, year: int) -> Curve:
        """What one fish adds to a total in these units."""
        return (self._tonnes(weight, year) if units.is_weight else self._builder.constant(1)) * (
            1 / units.size
        )

    def constant_m(self) -> Curve:
        mortality = self._settings.natural_mortality
        if mortality.max_age:
            return self._number(mortality.longevity_factor) / self._number(mortality.max_age)
        return self._number(mortality.m, otherwise=float("nan"))

    def _mortality_shape(self, age: Curve, year: int) -> Curve:
        mortality = self._settings.natural_mortality
        if mortality.column:
            return self._column_at(mortality.column, year, age)
        if mortality.form == "lorenzen_1996":
            return life_history.lorenzen_1996(self._tonnes(mortality.weight, year, age) * _GRAMS_PER_TONNE)
        length, growth = self.length(mortality.growth, year, age), self._settings.growth[mortality.growth]
        if mortality.form == "charnov":
            assert isinstance(growth, schema.Growth)
            return life_history.charnov(length, self._number(growth.linf), self._number(growth.k))
        return life_history.lorenzen_2022(length)

    def _natural_mortality(self, year: int) -> Curve:
        mortality = self._settings.natural_mortality
        if mortality.form == "constant":
            return self.constant_m()
        if mortality.first_scaling_age:
            last = self._number(mortality.last_scaling_age or mortality.max_age, self._builder.ages[-1])
            first = self._number(mortality.first_scaling_age)
            return life_history.rescaled_mortality(
                lambda age: self._mortality_shape(age, year), self.constant_m(), first, last
            )
        shape = self._mortality_shape(self._builder.age, year)
        return shape * (self.constant_m() / mortality.table_m) if mortality.table_m else shape

    def _function_of_size(self, schedule: schema.SizeSchedule, x: Curve, year: int) -> Curve:
        number = self._number
        if isinstance(schedule, schema.PowerSchedule):
            # At age 0 a power of age would take the logarithm of 0.
            return number(schedule.intercept) + number(schedule.a) * larger(x, 1e-100) ** number(schedule.b)
        if isinstance(schedule, schema.LineSchedule):
            line = number(schedule.intercept) + number(schedule.slope) * x
            return line if schedule.form == "linear" else exp(line)
        if isinstance(schedule, schema.LogisticSchedule):
            return logistic(x, number(schedule.midpoint), number(schedule.slope))
        assert isinstance(schedule, schema.InterpolatedSchedule)
        sizes, values = (
            map(self._builder.number, self._column_slots(name, year))
            for name in (schedule.at, schedule.column)
        )
        return life_history.interpolated(x, list(zip(sizes, values, strict=True)))

    def schedule(self, schedule: schema.AnySchedule, year: int) -> Curve:
        if isinstance(schedule, schema.ConstantSchedule):
            return self._number(schedule.value)
        if isinstance(schedule, schema.TableSchedule):
            return self.column(schedule.column, year)
        if isinstance(schedule, schema.WeightSchedule):
            return self.per_fish(schedule.units, schedule.weight, year)
        x = self.length(schedule.growth, year) if schedule.growth else self._builder.age
        if schedule.weight and schedule.units:
            x = self.per_fish(schedule.units, schedule.weight, year)
        curve, floor = self._function_of_size(schedule, x, year), schedule.floor
        if floor and floor.below:
            return switch(x, self._number(floor.below), self._number(floor.value), curve)
        return larger(curve, self._number(floor.value)) if floor else curve

    def _reproductive_output(self, year: int) -> Curve:
        reproduction = self._settings.reproduction
        female = self.schedule(reproduction.share_female, year)
        mature = female * self.schedule(reproduction.maturity, year)
        if reproduction.male_maturity:
            mature += (1 - female) * self.schedule(reproduction.male_maturity, year)
        eggs = self.schedule(reproduction.fecundity, year) * self.schedule(reproduction.batches, year)
        # Age-0 fish are this year's offspring, so they cannot be among its spawners.
        return switch(self._builder.age, 1, 0, mature * eggs * self._number(reproduction.scale))
