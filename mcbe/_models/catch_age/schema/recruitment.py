"""Recruitment and the first year's numbers."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, StrictInt, model_validator

from mcbe._assessment.schema.base import (
    NOT_NEGATIVE,
    Bounded,
    Domain,
    Holds,
    Multiplier,
    Parameter,
    PositiveNumber,
    PositiveParameter,
    Quantity,
    Real,
    Section,
    Span,
    default,
    parameter,
)


class Deviations(Bounded):
    lower: Real = -5.0
    upper: Real = 5.0
    phase: Annotated[StrictInt, Field(ge=1, le=20)] = 2
    fixed: StrictBool = False
    """Holds them at 0, or at their entries in the table of starting values."""
    multiplier: Multiplier = default(1)


class RecruitmentDeviations(Deviations):
    years: Span


class DeviationPenalty(Section):
    years: Span
    multiplier: Multiplier = default(1)


class Recruitment(Section):
    form: Literal["beverton_holt", "ricker", "mean"]
    log_r0: Parameter
    steepness: PositiveParameter | None = None
    sigma: PositiveParameter
    autocorrelation: Annotated[Quantity, parameter(Domain(-1, 1))] = default(0)
    bias_correction: PositiveNumber | None = None
    """By default exp(sigma²/2)."""
    deviations: RecruitmentDeviations | None = None
    penalties: list[DeviationPenalty] = Field(default_factory=list)
    later_years_mean_of: Span | None = None
    """Years after the deviations take the mean deviation of these years, not the bias correction."""

    @model_validator(mode="after")
    def _has_its_steepness(self) -> Self:
        if (self.form == "mean") != (self.steepness is None):
            raise ValueError('form = "mean" takes no steepness, and the other forms need one')
        if self.steepness and self.form == "beverton_holt":
            domain = self.steepness.domain = Domain(0.2, 1, excludes_lower=True)
            estimate = self.steepness.estimate
            too_wide = estimate is not None and (
                estimate.lower < domain.lower or estimate.upper > domain.upper
            )
            if too_wide or (self.steepness.same_as is None and self.steepness.value not in domain):
                raise ValueError(f"a Beverton-Holt steepness, and its bounds, must be {domain}")
        return self


class Initial(Section):
    """The equilibrium of the first year. With no keys, the stock starts unfished."""

    f: Annotated[Quantity, parameter(NOT_NEGATIVE)] | None = None
    """F_init: on `selectivity`, or shared among `fleets` in proportion to their early F."""
    f_multiple: Annotated[Quantity, parameter(NOT_NEGATIVE)] | None = None
    """In place of f: the `fleets` fish at this multiple of their early F."""
    selectivity: str | None = None
    fleets: Annotated[list[str], Field(min_length=1), Holds("fleets")] | None = None
    mean_years: Annotated[dict[str, Span], Holds("fleets")] = Field(default_factory=dict)
    """The years of each fleet's early F; by default its first three with a catch."""
    deviations: Deviations | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.f or self.f_multiple or self.selectivity or self.fleets:
            self._require_one_of("f", "f_multiple")
            self._require_one_of("selectivity", "fleets")
        if self.f_multiple and not self.fleets:
            raise ValueError("f_multiple needs fleets")
        return self
