"""The series that are fitted: fleets' landings and discards, indices and compositions."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, StrictBool, StrictInt, model_validator

from mcbe._assessment.schema.base import (
    Bounded,
    ByPeriod,
    Cv,
    Multiplier,
    Parameter,
    ParameterByPeriod,
    PositiveNumber,
    PositiveReal,
    Prior,
    Real,
    Section,
    SelfStartingParameter,
    Share,
    Span,
    Started,
    Year,
    default,
)
from mcbe._assessment.units import AnyUnit
from mcbe._models.catch_age.schema.life_history import POPULATION

AVERAGE = "average"
MID_YEAR = 0.5


def _timing(raw: Any) -> float | str:
    # ASAP takes a month of 0 to be a twelfth of a year before 1 January.
    if raw != AVERAGE and not (type(raw) in (int, float) and -1 / 12 <= raw <= 1):
        raise ValueError(f'give the share of the year that has passed, from 0 to 1, or "{AVERAGE}"')
    return AVERAGE if raw == AVERAGE else float(raw)


Timing = Annotated[float | str, PlainValidator(_timing)]
Pools = dict[int, Annotated[dict[int, PositiveReal], Field(min_length=1)]]
"""The years that a row pools, each with its weight, by that row's year."""


class Series(Section):
    ages: Span | None = None
    """The ages that it counts. A fleet still kills the others."""
    data_weight: PositiveNumber = default(1)
    """Divides the CV, or multiplies the sample size of a multinomial or robust multinomial."""
    multiplier: Multiplier = default(1)
    """Multiplies the likelihood term; 0 carries the series without fitting it."""


class LogF(Started):
    start: Real = -4.0
    lower: Real = -25.0
    upper: Real = 3.0
    first_prior: Prior | None = None
    """A prior on the log F of the first year with a catch."""
    fixed_years: Span | None = None
    """The years in which log F stays at its starting value."""

    @model_validator(mode="after")
    def _has_a_normal_prior(self) -> Self:
        if self.first_prior and self.first_prior.form != "normal":
            raise ValueError('first_prior is on log F; give form = "normal", which is lognormal in F')
        return self


class FSteps(Section):
    """A normal penalty on the steps in log F from one year with a catch to the next."""

    variance: PositiveNumber
    multiplier: Multiplier = default(1)


class Released(Section):
    """The share of the fish caught, at age, that is not landed; and the share of those that dies."""

    column: str
    mortality: Share


class AssumedF(Section):
    """A rule for a fleet's F in `years` without data: it is the geometric mean over `mean_of`."""

    years: Span
    mean_of: Span


class Fleet(Series):
    kind: Literal["landings", "discards"] = "landings"
    units: AnyUnit
    selectivity: ByPeriod[str] | None = None
    f_of: str | None = None
    """The fleet whose F it has. Without a selectivity, it is the fish that that fleet releases and that die."""
    follows: str | None = None
    """The landing fleet whose effort these discards go with in projections; by default that of `f_of`."""
    released: Released | None = None
    f_steps: FSteps | None = None
    weight: ByPeriod[str] = default(POPULATION)
    discard_mortality: ByPeriod[Share] | None = None
    cv: Cv | None = None
    """The CV of every year in which the table gives none."""
    log_f: LogF = default({})
    assumed_f: list[AssumedF] = Field(default_factory=list)

    @model_validator(mode="after")
    def _only_discards_survive(self) -> Self:
        if (self.kind == "discards") != (self.discard_mortality is not None):
            raise ValueError('kind = "discards" and discard_mortality go together; give 1 for dead discards')
        if self.follows and self.kind != "discards":
            raise ValueError('only a fleet of kind = "discards" follows another; remove follows')
        return self

    @model_validator(mode="after")
    def _has_one_f(self) -> Self:
        if not self.selectivity and not (self.f_of and self.kind == "discards"):
            raise ValueError("selectivity is missing; give the name of a curve")
        if self.released and (self.f_of or self.kind == "discards"):
            raise ValueError("only a fleet of landings with its own F releases fish; remove released")
        if self.f_of and (own := self.model_fields_set & {"log_f", "assumed_f", "f_steps"}):
            raise ValueError(f"with f_of it has no F of its own; remove {', '.join(sorted(own))}")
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
    steps: Literal["year", "observation"] = "year"

    def years_of_steps(self, observed: list[int]) -> list[int]:
        """The years after which q steps, given those with a value."""
        return list(range(observed[0], observed[-1])) if self.steps == "year" else observed[:-1]


class Index(Series):
    units: AnyUnit = default("fish")
    """What q multiplies: the selected fish, in numbers or in weight."""
    timing: Timing | None = None
    """The time of year at which it samples; by default mid-year."""
    spawners: StrictBool = False
    """q multiplies the spawners."""
    pool: Pools = Field(default_factory=dict)
    fleet: str | None = None
    """The fleet whose selectivity the index follows, in place of its own."""
    selectivity: ByPeriod[str] | None = None
    weight: ByPeriod[str] = default(POPULATION)
    log_q: ParameterByPeriod[SelfStartingParameter] = default({})
    """The log catchability. Without a start, it is estimated from one that the data give."""
    cv: Cv | None = None
    """The CV of every year in which the table gives none."""
    q_rise: CatchabilityRise | None = None
    q_density: CatchabilityDensity | None = None
    q_walk: CatchabilityWalk | None = None

    @model_validator(mode="after")
    def _has_one_selectivity(self) -> Self:
        if not self.spawners:
            self._require_one_of("fleet", "selectivity")
        elif given := self.model_fields_set & {"fleet", "selectivity", "timing", "units", "weight"}:
            raise ValueError(f"[reproduction] says what spawners are; remove {', '.join(sorted(given))}")
        return self


class Composition(Series):
    """A sample of a fleet's catch, or else of the selected fish in the stock."""

    kind: Literal["age", "length"]
    file: str
    fleet: str | None = None
    index: str | None = None
    selectivity: ByPeriod[str] | None = None
    """The selectivity of the sample; by default that of the fleet or the index."""
    timing: Timing | None = None
    """The time of year of the sample; by default that of the index, or else mid-year."""
    likelihood: Literal["dirichlet_multinomial", "multinomial", "robust_multinomial"]
    log_theta: Parameter | None = None
    normalise: StrictBool = False
    """Divides each row by its sum, even where the rows look like proportions."""
    min_sample_size: Real = 0.0
    ageing_error: str | None = None
    """A table with a row for each age as read (`age`) and a column for each true age."""
    growth: ByPeriod[str] = default(POPULATION)
    size_limit: ByPeriod[PositiveNumber] | None = None
    pool: Pools = Field(default_factory=dict)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        self._allow_one_of("fleet", "index")
        if not (self.fleet or self.index or self.selectivity):
            raise ValueError("say what was sampled: give fleet, index or selectivity")
        if self.fleet and self.timing is not None:
            raise ValueError("a fleet's catch is taken all through the year; remove timing")
        if (self.likelihood == "dirichlet_multinomial") != (self.log_theta is not None):
            raise ValueError('likelihood = "dirichlet_multinomial" and log_theta go together')
        if self.log_theta is not None and self.data_weight.value != 1:
            raise ValueError("log_theta weights a Dirichlet-multinomial; use multiplier, not data_weight")
        if self.kind == "length" and self.ageing_error:
            raise ValueError("ageing_error is for age compositions; remove it")
        if self.kind == "age" and self.size_limit:
            raise ValueError("size_limit is for length compositions; remove it")
        return self
