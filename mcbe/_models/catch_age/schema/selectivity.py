"""Selectivity: a form, followed by modifiers."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, StrictInt, model_validator

from mcbe._assessment.schema.base import (
    SHARE,
    Parameter,
    PositiveNumber,
    PositiveParameter,
    Quantity,
    Real,
    Section,
    parameter,
)
from mcbe._models.catch_age.schema.life_history import POPULATION


class SingleAge(Section):
    value: Annotated[Quantity, parameter(SHARE)] | None = None
    logit: Parameter | None = None
    same_as_age: StrictInt | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        self._require_one_of("value", "logit", "same_as_age")
        return self


def _expand_number(raw: Any) -> Any:
    return raw if isinstance(raw, dict) else {"value": raw}


class Modified(Section):
    """The modifiers that any selectivity may have, which apply in this order."""

    rescaled_by_default: ClassVar[bool] = False

    ages: dict[int, Annotated[SingleAge, BeforeValidator(_expand_number)]] = Field(default_factory=dict)
    rescale: StrictBool | None = None
    flat_after_peak: StrictBool = False
    flat_from_age: StrictInt | None = None


class Parametric(Modified):
    shift: Real = 0.0
    """Moves the curve this many years older."""


class Rising(Parametric):
    a50: Parameter
    slope: Parameter | None = None
    width: PositiveParameter | None = None
    """The inverse of the slope, in years, which it replaces."""

    @model_validator(mode="after")
    def _has_one_slope(self) -> Self:
        self._require_one_of("slope", "width")
        return self


class Logistic(Rising):
    form: Literal["logistic"]


class DoubleLogistic(Rising):
    rescaled_by_default = True
    form: Literal["double_logistic"]
    descending_offset: Parameter | None = None
    descending_a50: Parameter | None = None
    descending_slope: Parameter | None = None
    descending_width: PositiveParameter | None = None

    @model_validator(mode="after")
    def _has_one_descent(self) -> Self:
        self._require_one_of("descending_offset", "descending_a50")
        self._require_one_of("descending_slope", "descending_width")
        return self


class LogisticExponential(Rising):
    rescaled_by_default = True
    form: Literal["logistic_exponential"]
    sigma: PositiveParameter
    full_age: Parameter


class JointLogistic(Rising):
    rescaled_by_default = True
    form: Literal["joint_logistic"]
    descending_a50: Parameter
    descending_slope: Parameter
    floor: Annotated[Quantity, parameter(SHARE)]
    full_age: Parameter


class DoubleGaussian(Parametric):
    rescaled_by_default = True
    form: Literal["double_gaussian"]
    peak: Parameter
    top: Parameter
    up: Parameter
    down: Parameter
    first: Parameter
    last: Parameter


class Free(Modified):
    """Selectivity given age by age. `ages` lists every age up to `flat_from_age`, or up to the plus group."""

    form: Literal["free"]


class Ones(Modified):
    form: Literal["ones"]


class TableSelectivity(Modified):
    form: Literal["table"]
    column: str


class UnderSizeLimit(Modified):
    form: Literal["under_size_limit"]
    limit: PositiveNumber
    growth: str = POPULATION


class Combined(Modified):
    form: Literal["largest", "product"]
    of: Annotated[list[str], Field(min_length=1)]


class Sum(Modified):
    """A weighted sum of other selectivities, cut at 0: a mixture, or with a negative weight a difference."""

    rescaled_by_default = True
    form: Literal["sum"]
    of: Annotated[dict[str, Parameter], Field(min_length=1)]


class Copy(Modified):
    form: Literal["copy"]
    of: str


AnySelectivity = (
    Logistic
    | DoubleLogistic
    | LogisticExponential
    | JointLogistic
    | DoubleGaussian
    | Free
    | Ones
    | TableSelectivity
    | UnderSizeLimit
    | Combined
    | Sum
    | Copy
)
Selectivity = Annotated[AnySelectivity, Field(discriminator="form")]
