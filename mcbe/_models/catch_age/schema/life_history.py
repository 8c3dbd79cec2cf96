"""Growth, weight, natural mortality and reproduction."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from mcbe._assessment.schema.base import (
    Domain,
    Multiplier,
    Number,
    Parameter,
    PositiveNumber,
    PositiveParameter,
    PositiveReal,
    Quantity,
    Real,
    Section,
    Share,
    default,
    number,
)
from mcbe._assessment.units import WeightUnit

POPULATION = "population"
"""The growth curve and the weight that are used wherever no other is named."""

Age = Annotated[Quantity, number(Domain(0, 500))]


TimeOfYear = Annotated[Real, Field(ge=0, le=1)]


class LengthSpread(Section):
    cv: PositiveParameter | None = None
    cv_at_age: Annotated[dict[int, PositiveParameter], Field(min_length=1)] | None = None
    """Joined by straight lines, and level beyond the first and the last age."""
    sd: PositiveParameter | None = None

    @property
    def has_spread(self) -> bool:
        return bool(self.cv or self.cv_at_age or self.sd)

    @model_validator(mode="after")
    def _has_one_spread(self) -> Self:
        self._allow_one_of("cv", "cv_at_age", "sd")
        return self


class Growth(LengthSpread):
    linf: PositiveParameter
    k: PositiveParameter
    t0: Parameter
    timing: TimeOfYear = 0.5
    data: str | None = None
    """A table of `age` and `length`, to which linf and k are refitted when t0 is drawn."""


class TableGrowth(LengthSpread):
    column: str


def _growth(raw: Any) -> Growth | TableGrowth:
    return (TableGrowth if isinstance(raw, dict) and "column" in raw else Growth).model_validate(raw)


AnyGrowth = Annotated[Growth | TableGrowth, PlainValidator(_growth)]


class PowerWeight(Section):
    form: Literal["power"]
    growth: str = POPULATION
    a: PositiveNumber
    b: PositiveNumber
    units: WeightUnit


class TableWeight(Section):
    form: Literal["table"]
    column: str
    units: WeightUnit


class RatioWeight(Section):
    form: Literal["ratio"]
    of: str = POPULATION
    ratio: PositiveNumber


Weight = Annotated[PowerWeight | TableWeight | RatioWeight, Field(discriminator="form")]


class NaturalMortality(Section):
    form: Literal["constant", "table", "lorenzen_1996", "lorenzen_2022", "charnov"]
    m: PositiveParameter | None = None
    """The constant M, to which a table or a curve is rescaled."""
    max_age: Annotated[Quantity, number(Domain(1, 500))] | None = None
    """The greatest age, in place of m, which is then longevity_factor / max_age."""
    longevity_factor: PositiveNumber = default(5.40)
    column: str | None = None
    table_m: PositiveReal | None = None
    """The constant M for which the table was made: the table is multiplied by m / table_m."""
    first_scaling_age: Age | None = None
    last_scaling_age: Age | None = None
    """The last age over which M is rescaled; by default max_age, or else the plus group."""
    growth: str = POPULATION
    weight: str = POPULATION

    @property
    def has_constant(self) -> bool:
        return self.m is not None or self.max_age is not None

    def how_to_vary(self) -> str:
        if self.has_constant:
            return f"vary natural_mortality.{'m' if self.m else 'max_age'}"
        if self.form == "table":
            return "to scale the table of M, give natural_mortality m = 1 with table_m = 1, and vary that m"
        return "to scale the curve of M, give natural_mortality an m and a first_scaling_age, and vary that m"

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        self._allow_one_of("m", "max_age")
        self._allow_one_of("table_m", "first_scaling_age")
        scaling = self.table_m or self.first_scaling_age or self.last_scaling_age
        if (self.form == "table") != (self.column is not None) or (self.table_m and self.form != "table"):
            raise ValueError('form = "table" needs column, and no other form takes column or table_m')
        if not self.has_constant and (scaling or self.form in ("constant", "lorenzen_2022")):
            raise ValueError("give the constant M as m, or give max_age")
        if self.form == "constant" and scaling:
            raise ValueError("a constant M is not rescaled; remove the scaling ages")
        if self.form != "constant" and self.has_constant and not (self.table_m or self.first_scaling_age):
            raise ValueError("say how M rescales the curve: give first_scaling_age, or for a table table_m")
        return self


class ConstantSchedule(Section):
    form: Literal["constant"]
    value: Multiplier


class TableSchedule(Section):
    form: Literal["table"]
    column: str


class WeightSchedule(Section):
    form: Literal["weight"]
    weight: str = POPULATION
    units: WeightUnit


class Floor(Section):
    value: Multiplier
    below: Number | None = None
    """The size under which `value` applies; by default it applies wherever the curve is lower."""


class SizeSchedule(Section):
    """A function of x: length on the curve `growth`, or `weight` in `units`, or else age."""

    growth: str | None = None
    weight: str | None = None
    units: WeightUnit | None = None
    floor: Floor | None = None

    @model_validator(mode="after")
    def _has_one_argument(self) -> Self:
        self._allow_one_of("growth", "weight")
        if (self.weight is None) != (self.units is None):
            raise ValueError("weight and units go together: the units in which the formula takes the weight")
        return self


class PowerSchedule(SizeSchedule):
    """A power of size: intercept + a·x^b."""

    form: Literal["power"]
    intercept: Number = default(0)
    a: Number
    b: Number


class LineSchedule(SizeSchedule):
    """A straight line in size, intercept + slope·x, or its exponential."""

    form: Literal["linear", "exponential"]
    intercept: Number
    slope: Number


class LogisticSchedule(SizeSchedule):
    form: Literal["logistic"]
    midpoint: Number
    slope: Number


class InterpolatedSchedule(SizeSchedule):
    """Straight lines through the points (`at`, `column`), two columns of the table at age."""

    form: Literal["interpolated"]
    column: str
    at: str


def _expand_shorthand(raw: Any) -> Any:
    if isinstance(raw, str):
        return {"form": "table", "column": raw}
    return raw if isinstance(raw, dict) else {"form": "constant", "value": raw}


AnySchedule = (
    ConstantSchedule
    | TableSchedule
    | WeightSchedule
    | PowerSchedule
    | LineSchedule
    | LogisticSchedule
    | InterpolatedSchedule
)
Schedule = Annotated[AnySchedule, Field(discriminator="form"), BeforeValidator(_expand_shorthand)]
"""Values at age: a number, the name of a column, or a form."""


class Reproduction(Section):
    """[reproduction]: output per fish = scale × mature share × fecundity × batches."""

    units: str
    spawning_time: Share
    share_female: Schedule = default(0.5)
    maturity: Schedule
    male_maturity: Schedule | None = None
    """Where given, mature males count too."""
    fecundity: Schedule
    batches: Schedule = default(1)
    scale: PositiveNumber = default(1)
