"""The series that are fitted: fleets' landings and discards, indices and compositions."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, StrictInt, model_validator

from mcbe._assessment.schema.base import (
    Bounded,
    ByPeriod,
    Cv,
    Multiplier,
    Parameter,
    PositiveNumber,
    PositiveReal,
    Real,
    Section,
    Share,
    Span,
    Started,
    Year,
    default,
)
from mcbe._assessment.units import AnyUnit
from mcbe._models.catch_age.schema.life_history import POPULATION


class Series(Section):
    data_weight: PositiveNumber = default(1)
    """Divides the CV, or multiplies the sample size of a multinomial or robust multinomial."""
    multiplier: Multiplier = default(1)
    """Multiplies the likelihood term; 0 carries the series without fitting it."""


class LogF(Started):
    start: Real = -4.0
    lower: Real = -25.0
    upper: Real = 3.0


class AssumedF(Section):
    """In `years` without data, F is its geometric mean over `mean_of`."""

    years: Span
    mean_of: Span


class Fleet(Series):
    kind: Literal["landings", "discards"] = "landings"
    units: AnyUnit
    selectivity: ByPeriod[str]
    weight: ByPeriod[str] = default(POPULATION)
    discard_mortality: ByPeriod[Share] | None = None
    cv: Cv | None = None
    """For every year in which the table gives none."""
    log_f: LogF = default({})
    assumed_f: list[AssumedF] = Field(default_factory=list)

    @model_validator(mode="after")
    def _only_discards_survive(self) -> Self:
        if (self.kind == "discards") != (self.discard_mortality is not None):
            raise ValueError('kind = "discards" and discard_mortality go together; give 1 for dead discards')
        return self


class CatchabilityRise(Section):
    rate: Parameter
    last_year: Year | None = None


class CatchabilityDensity(Section):
    power: Parameter
    first_age: StrictInt


class CatchabilityWalk(Bounded):
    variance: PositiveNumber
    multiplier: Multiplier = default(1)
    lower: Real = -3.0
    upper: Real = 3.0


class Index(Series):
    units: AnyUnit = default("fish")
    """What q multiplies: the selected fish at mid-year, in numbers or in weight."""
    fleet: str | None = None
    """In place of selectivity: the fleet whose selectivity the index follows."""
    selectivity: ByPeriod[str] | None = None
    weight: ByPeriod[str] = default(POPULATION)
    log_q: Parameter
    cv: Cv | None = None
    """For every year in which the table gives none."""
    q_rise: CatchabilityRise | None = None
    q_density: CatchabilityDensity | None = None
    q_walk: CatchabilityWalk | None = None

    @model_validator(mode="after")
    def _has_one_selectivity(self) -> Self:
        self._require_one_of("fleet", "selectivity")
        return self


class Composition(Series):
    """A sample of a fleet's catch, or else of the selected fish at mid-year."""

    kind: Literal["age", "length"]
    file: str
    fleet: str | None = None
    index: str | None = None
    selectivity: ByPeriod[str] | None = None
    """By default that of the fleet or the index."""
    likelihood: Literal["dirichlet_multinomial", "multinomial", "robust_multinomial"]
    log_theta: Parameter | None = None
    normalise: StrictBool = False
    """Divides each row by its sum, even where the rows look like proportions."""
    min_sample_size: Real = 0.0
    ageing_error: str | None = None
    """A table with a row for each age as read (`age`) and a column for each true age."""
    growth: ByPeriod[str] = default(POPULATION)
    size_limit: ByPeriod[PositiveNumber] | None = None
    pool: dict[int, Annotated[dict[int, PositiveReal], Field(min_length=1)]] = Field(default_factory=dict)
    """For a row's year, the years that it pools, each with its weight."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        self._allow_one_of("fleet", "index")
        if not (self.fleet or self.index or self.selectivity):
            raise ValueError("say what was sampled: give fleet, index or selectivity")
        if (self.likelihood == "dirichlet_multinomial") != (self.log_theta is not None):
            raise ValueError('likelihood = "dirichlet_multinomial" and log_theta go together')
        if self.log_theta is not None and self.data_weight.value != 1:
            raise ValueError("log_theta weights a Dirichlet-multinomial; use multiplier, not data_weight")
        if self.kind == "length" and self.ageing_error:
            raise ValueError("ageing_error is for age compositions; remove it")
        if self.kind == "age" and self.size_limit:
            raise ValueError("size_limit is for length compositions; remove it")
        return self
