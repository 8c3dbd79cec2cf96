"""The ensemble: what is bootstrapped, what is drawn, and which trials are kept."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, StrictInt, model_validator

from mcbe._assessment.schema.base import PositiveReal, Real, Section, Span, default

MAX_TRIALS = 10_000_000


def _as_list(raw: Any) -> Any:
    return [raw] if isinstance(raw, str) else raw


Names = Annotated[list[str], BeforeValidator(_as_list), Field(min_length=1)]


class Drawn(Section):
    input: Names
    """The inputs' keys. A distribution of one number gives the same number to them all."""
    multiply: StrictBool = False
    """Multiplies the input by the draw, where otherwise the draw replaces it."""
    years: Span | None = None
    """For a series: the years that the draw applies to."""


class Truncated(Drawn):
    lower: Real | None = None
    upper: Real | None = None

    @model_validator(mode="after")
    def _bounds_are_in_order(self) -> Self:
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise ValueError(f"lower ({self.lower:g}) must be below upper ({self.upper:g})")
        return self


class Uniform(Truncated):
    distribution: Literal["uniform"]
    lower: Real
    upper: Real


class Integer(Truncated):
    distribution: Literal["integer"]
    lower: StrictInt
    upper: StrictInt


class Normal(Truncated):
    distribution: Literal["normal"]
    mean: Real
    sd: PositiveReal


class Lognormal(Truncated):
    distribution: Literal["lognormal"]
    mean: PositiveReal
    cv: PositiveReal


class Beta(Truncated):
    distribution: Literal["beta"]
    alpha: PositiveReal
    beta: PositiveReal


class MultivariateNormal(Drawn):
    distribution: Literal["multivariate_normal"]
    mean: list[Real] | None = None
    """By default the inputs' own values."""
    covariance: list[list[Real]]


class TableRows(Drawn):
    distribution: Literal["table"]
    file: str
    columns: Names
    """One for each input."""


AnyDraw = Uniform | Integer | Normal | Lognormal | Beta | MultivariateNormal | TableRows
Draw = Annotated[AnyDraw, Field(discriminator="distribution")]


class Range(Section):
    above: Real | None = None
    below: Real | None = None


Probability = Annotated[Real, Field(ge=0, le=1)]


class Filters(Section):
    max_gradient: PositiveReal = 0.01
    positive_definite_hessian: StrictBool = False
    away_from_bounds: list[str] = Field(default_factory=list)
    """Estimated parameters that must stay `bound_margin` of their range from both bounds."""
    bound_margin: Annotated[Real, Field(ge=0, lt=0.5)] = 0.01
    ranges: dict[str, Range] = Field(default_factory=dict)
    """By result, parameter or draw: the open range in which a kept trial lies."""
    quantiles: dict[str, tuple[Probability, Probability]] = Field(default_factory=dict)


class Ensemble(Section):
    trials: Annotated[StrictInt, Field(ge=1, le=MAX_TRIALS)] = 4000
    seed: Annotated[StrictInt, Field(ge=0)] = 1
    bootstrap: list[Literal["landings", "discards", "indices", "compositions"]] = default(
        ["landings", "discards", "indices", "compositions"]
    )
    draws: dict[str, Draw] = Field(default_factory=dict)
    filters: Filters = default({})
