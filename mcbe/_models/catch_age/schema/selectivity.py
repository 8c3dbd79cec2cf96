"""Selectivity: a form, followed by modifiers."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, StrictInt, model_validator

from mcbe._assessment.schema.base import (
    SHARE,
    Number,
    Parameter,
    PositiveNumber,
    PositiveParameter,
    Quantity,
    Section,
    Share,
    parameter,
)
from mcbe._models.catch_age.schema.life_history import POPULATION


class SingleAge(Section):
    value: Share | None = None
    logit: Parameter | None = None
    same_as_age: StrictInt | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        self._require_one_of("value", "logit", "same_as_age")
        return self


def _expand_number(raw: Any) -> Any:
    return raw if isinstance(raw, dict) else {"value": raw}


class Modified(Section):
    """The modifiers, which apply in this order."""

    rescaled_by_default: ClassVar[bool] = False

    ages: dict[int, Annotated[SingleAge, BeforeValidator(_expand_number)]] = Field(default_factory=dict)
    rescale: StrictBool | None = None
    flat_after_peak: StrictBool = False
    flat_from_age: StrictInt | None = None


class Logistic(Modified):
    form: Literal["logistic"]
    a50: Parameter
    slope: Parameter


class DoubleLogistic(Modified):
    rescaled_by_default = True
    form: Literal["double_logistic"]
    a50: Parameter
    slope: Parameter
    descending_offset: Parameter
    descending_slope: Parameter


class LogisticExponential(Modified):
    rescaled_by_default = True
    form: Literal["logistic_exponential"]
    a50: Parameter
    slope: Parameter
    sigma: PositiveParameter
    full_age: Number


class JointLogistic(Modified):
    rescaled_by_default = True
    form: Literal["joint_logistic"]
    a50: Parameter
    slope: Parameter
    descending_a50: Parameter
    descending_slope: Parameter
    floor: Annotated[Quantity, parameter(SHARE)]
    full_age: Number


class DoubleGaussian(Modified):
    rescaled_by_default = True
    form: Literal["double_gaussian"]
    peak: Parameter
    top: Parameter
    up: Parameter
    down: Parameter
    first: Parameter
    last: Parameter


class Free(Modified):
    """Every age up to `flat_from_age`, or up to the plus group, is listed in `ages`."""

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


class Largest(Modified):
    form: Literal["largest"]
    of: Annotated[list[str], Field(min_length=1)]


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
    | Largest
    | Copy
)
Selectivity = Annotated[AnySelectivity, Field(discriminator="form")]
