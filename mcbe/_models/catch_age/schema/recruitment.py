"""Recruitment and the first year's numbers."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, StrictInt, model_validator

from mcbe._assessment.schema.base import (
    NOT_NEGATIVE,
    Bounded,
    ByPeriod,
    Domain,
    Holds,
    Multiplier,
    Parameter,
    PositiveNumber,
    PositiveParameter,
    PositiveReal,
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
    likelihood: Literal["shifted_normal", "normal", "squares"] = "shifted_normal"
    cv: ByPeriod[PositiveNumber] | None = None
    """The deviations' CV, which takes sigma's place in their likelihood."""

    @model_validator(mode="after")
    def _uses_its_cv(self) -> Self:
        if self.cv and self.likelihood == "squares":
            raise ValueError('likelihood = "squares" has no spread; remove cv')
        return self


class EarlyYears(Section):
    """What multiplies the curve's recruits before the deviations begin, in place of the bias correction."""

    multiplier: PositiveParameter | None = None
    logit: Parameter | None = None
    """The multiplier as a logit: it is then maximum / (1 + exp(−logit))."""
    maximum: PositiveReal = 2.0

    @model_validator(mode="after")
    def _has_one_scale(self) -> Self:
        self._require_one_of("multiplier", "logit")
        return self


class DeviationPenalty(Section):
    years: Span
    multiplier: Multiplier = default(1)


class Recruitment(Section):
    form: Literal["beverton_holt", "ricker", "mean"]
    log_r0: Parameter | None = None
    log_s0: Parameter | None = None
    """The log of unfished spawners, in place of log_r0."""
    phi0_year: StrictInt | None = None
    """The year whose unfished spawners per recruit the curve uses; by default the spawners' own."""
    steepness: PositiveParameter | None = None
    true_steepness: StrictBool = False
    """A Ricker curve's steepness is the share of R₀ at a fifth of the unfished spawners, not its exponent."""
    sigma: PositiveParameter | None = None
    sigma_from: Span | None = None
    """The years whose deviations' standard deviation takes sigma's place."""
    autocorrelation: Annotated[Quantity, parameter(Domain(-1, 1))] = default(0)
    bias_correction: PositiveNumber | None = None
    """What multiplies the curve's recruits in a year without a deviation; by default exp(sigma²/2)."""
    deviations: RecruitmentDeviations | None = None
    penalties: list[DeviationPenalty] = Field(default_factory=list)
    later_years_mean_of: Span | None = None
    """Years after the deviations take the mean deviation of these years, not the bias correction."""
    later_years_mean: Literal["deviations", "recruits"] = "deviations"
    early_years: EarlyYears | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        self._require_one_of("log_r0", "log_s0")
        self._require_one_of("sigma", "sigma_from")
        deviations = self.deviations
        if self.sigma_from and deviations and not (deviations.cv or deviations.likelihood == "squares"):
            raise ValueError(
                "a sigma from the deviations cannot also weight them; "
                'give deviations.cv, or deviations.likelihood = "squares"'
            )
        if self.later_years_mean == "recruits" and not self.later_years_mean_of:
            raise ValueError("later_years_mean needs its years; give later_years_mean_of")
        return self

    @model_validator(mode="after")
    def _has_its_steepness(self) -> Self:
        if (self.form == "mean") != (self.steepness is None):
            raise ValueError('form = "mean" takes no steepness, and the other forms need one')
        if self.steepness and (self.form == "beverton_holt" or self.true_steepness):
            name, most = ("Ricker curve's true", math.inf) if self.form == "ricker" else ("Beverton-Holt", 1)
            domain = self.steepness.domain = Domain(0.2, most, excludes_lower=True)
            estimate = self.steepness.estimate
            too_wide = estimate is not None and (
                estimate.lower < domain.lower or estimate.upper > domain.upper
            )
            if too_wide or (self.steepness.same_as is None and self.steepness.value not in domain):
                raise ValueError(f"a {name} steepness, and its bounds, must be {domain}")
        return self


class GivenNumbers(Section):
    column: str


class InitialPenalty(Section):
    """A lognormal term for the first year's numbers at every age."""

    toward: Literal["numbers", "decline"]
    cv: PositiveNumber
    multiplier: Multiplier = default(1)


def _expand_column(raw: Any) -> Any:
    return raw if isinstance(raw, dict) else {"column": raw}


class Initial(Section):
    """The first year: an equilibrium, by default unfished, or else given numbers."""

    numbers: Annotated[GivenNumbers, BeforeValidator(_expand_column)] | None = None
    """The first year's numbers at the older ages. The recruits then come from the curve, as in any other year."""
    penalty: InitialPenalty | None = None
    f: Annotated[Quantity, parameter(NOT_NEGATIVE)] | None = None
    """F_init: on `selectivity`, or shared among `fleets` in proportion to their early F."""
    f_multiple: Annotated[Quantity, parameter(NOT_NEGATIVE)] | None = None
    """The multiple of their early F at which the `fleets` fish, in place of f."""
    selectivity: str | None = None
    fleets: Annotated[list[str], Field(min_length=1), Holds("fleets")] | None = None
    mean_years: Annotated[dict[str, Span], Holds("fleets")] = Field(default_factory=dict)
    """The years of each fleet's early F; by default its first three with a catch."""
    deviations: Deviations | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.penalty and not self.numbers:
            raise ValueError("penalty is for a first year that is given; add numbers, or remove it")
        if self.f or self.f_multiple or self.selectivity or self.fleets:
            if self.numbers:
                raise ValueError("with numbers there is no first equilibrium; remove its F and selectivity")
            self._require_one_of("f", "f_multiple")
            self._require_one_of("selectivity", "fleets")
        if self.f_multiple and not self.fleets:
            raise ValueError("f_multiple needs fleets")
        return self
