"""The whole assessment.toml of a catch-age model."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, PlainValidator, StrictBool, StrictInt

from mcbe._assessment.limits import MAX_AGES
from mcbe._assessment.schema.base import (
    Holds,
    Multiplier,
    Parameter,
    PositiveReal,
    Real,
    Section,
    Span,
    Years,
    default,
)
from mcbe._assessment.schema.settings import Settings
from mcbe._assessment.units import WeightUnit
from mcbe._models.catch_age.schema.benchmarks import Benchmarks
from mcbe._models.catch_age.schema.life_history import AnyGrowth, NaturalMortality, Reproduction, Weight
from mcbe._models.catch_age.schema.recruitment import Initial, Recruitment
from mcbe._models.catch_age.schema.selectivity import Selectivity
from mcbe._models.catch_age.schema.series import Composition, Fleet, Index


def _one_or_several(raw: Any) -> Any:
    if not (
        isinstance(raw, str | None) or (isinstance(raw, list) and all(isinstance(file, str) for file in raw))
    ):
        raise ValueError(
            'give the name of a table, or a list of them as in ["weight.csv", "data.xlsx#maturity"]'
        )
    return raw


class Tables(Section):
    """The files of the tables that the assessment has."""

    landings: str = "landings.csv"
    discards: str = "discards.csv"
    """Read where there is a fleet of discards."""
    indices: str = "indices.csv"
    """Read where there is an index."""
    at_age: str | None = None
    """The file of the table with `age` and any columns."""
    at_age_by_year: Annotated[str | list[str] | None, PlainValidator(_one_or_several)] = None
    """One table, or a list, of `year`, `age` and any columns. A year's values hold until the next that is listed."""
    starting_values: str | None = None
    """The file of the table of `parameter` and `value`, for single years and ages of F and of the deviations."""

    @property
    def by_year(self) -> dict[str, str]:
        """The files of the tables by year and age, each by its key within [tables]."""
        files = self.at_age_by_year
        if isinstance(files, list):
            return {f"at_age_by_year.{position}": file for position, file in enumerate(files)}
        return {"at_age_by_year": files} if files else {}

    @property
    def with_ages(self) -> list[str]:
        """The files of all the tables whose columns are at age."""
        return list(filter(None, (self.at_age, *self.by_year.values())))


class Units(Section):
    biomass: WeightUnit = default("t")
    landings: WeightUnit = default("t")
    """The unit of yield, and of the weight of discards."""
    length: str = "mm"


class Penalties(Section):
    high_f_multiplier: Multiplier = default(0)
    high_f_above: PositiveReal = 3.0
    fleet_f_multiplier: Multiplier | None = None
    fleet_f_above: PositiveReal = 3.0


class Reweighting(Section):
    """Refits the base run until each series' standardised residuals have a standard deviation of 1."""

    indices: Annotated[list[str], Holds("indices")] = Field(default_factory=list)
    compositions: Annotated[list[str], Holds("compositions")] = Field(default_factory=list)
    tolerance: PositiveReal = 0.01
    max_rounds: Annotated[StrictInt, Field(ge=1, le=200)] = 30


class Compatibility(Section):
    """Numerical details and slips of other programs, needed only to match their digits."""

    lognormal_epsilon: Annotated[Real, Field(ge=0)] = 1e-5
    index_epsilon: Annotated[Real, Field(ge=0)] | None = None
    composition_epsilon: Annotated[Real, Field(ge=0)] = 1e-5
    approximate_normal: StrictBool = False
    """ADMB's normal distribution function (Abramowitz and Stegun 26.2.17)."""
    length_density_at_midpoints: StrictBool = False
    """Length given age is the normal density at the bins' mid-points, rescaled."""
    estimate_f_of_zero_catch: StrictBool = False
    """Fits a zero catch like any other, where otherwise that year's F is 0."""
    drop_old_ages: Annotated[list[str], Holds("compositions")] = Field(default_factory=list)
    """Age compositions whose last bin is one age, the older ones being dropped."""
    composition_weight: Annotated[dict[str, str], Holds("compositions")] = Field(default_factory=dict)
    """Compositions predicted from biomass, each with the weight to use."""
    composition_years: Annotated[dict[str, dict[int, StrictInt]], Holds("compositions")] = Field(
        default_factory=dict
    )
    """The other year from which a row is predicted, by composition and row."""
    initial_f_from: Annotated[dict[str, str], Holds("fleets")] = Field(default_factory=dict)
    """Fleets whose initial share is another fleet's early F; their own still counts in the total."""
    unused_parameters: dict[str, Parameter] = Field(default_factory=dict)
    """Parameters that enter nothing but their priors."""
    initial_output_of_phi0_year: StrictBool = False
    """The first equilibrium's recruits follow from the reproductive output of recruitment.phi0_year."""
    later_years_in_recruitment_term: StrictBool = False
    """The years after the deviations count in their likelihood, as deviations of 0 and without ln σ."""
    log_expected_recruits: StrictBool = False
    """The recruitment term gains the log of the curve's recruits in each year with a deviation."""
    log_expected_numbers: StrictBool = False
    """initial.penalty gains the log of the number that it expects at each age."""
    constants: dict[str, Real] = Field(default_factory=dict)
    """A number that is added to a term before its multiplier, by term."""

    @property
    def epsilon_of_indices(self) -> float:
        return self.lognormal_epsilon if self.index_epsilon is None else self.index_epsilon


def _modelled_ages(ages: tuple[int, int]) -> tuple[int, int]:
    if ages[0] < 0:
        raise ValueError("the first age is that of the recruits; give 0 or more")
    if not ages[0] < ages[1] <= MAX_AGES:
        raise ValueError(f"the plus group must be above the first age, and at most {MAX_AGES}")
    return ages


class CatchAgeSettings(Settings):
    model: Literal["catch_age"] = "catch_age"
    years: Years
    ages: Annotated[Span, AfterValidator(_modelled_ages)]
    units: Units = default({})
    tables: Tables = default({})
    growth: dict[str, AnyGrowth] = Field(default_factory=dict)
    weight: dict[str, Weight]
    natural_mortality: NaturalMortality
    reproduction: Reproduction
    recruitment: Recruitment
    initial: Initial = default({})
    selectivity: dict[str, Selectivity]
    fleets: Annotated[dict[str, Fleet], Field(min_length=1)]
    indices: dict[str, Index] = Field(default_factory=dict)
    compositions: dict[str, Composition] = Field(default_factory=dict)
    penalties: Penalties = default({})
    reweighting: Reweighting | None = None
    benchmarks: Benchmarks = default({})
    compatibility: Compatibility = default({})

    def ages_of(self, composition: Composition) -> tuple[int, int] | None:
        """The ages that it samples: its own, or else those that its fleet or index counts."""
        source = self.fleets.get(composition.fleet or "") or self.indices.get(composition.index or "")
        return composition.ages or (source.ages if source else None)
