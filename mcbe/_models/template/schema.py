"""The assessment.toml of a template: what mcbe must be told, since the template's reader knows nothing of fish."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from mcbe._assessment.schema.base import ANY, Quantity, Real, Section, Span, Years, default, number
from mcbe._assessment.schema.reference_points import Limit
from mcbe._assessment.schema.settings import Settings

Code = Annotated[str, Field(min_length=1, max_length=2000)]
"""An expression in the template's own names, such as `SSB(styr,endyr)`."""
Codes = Annotated[list[Code], BeforeValidator(lambda raw: [raw] if isinstance(raw, str) else raw)]


def _as_code(raw: Any) -> Any:
    return repr(float(raw)) if isinstance(raw, int | float) and not isinstance(raw, bool) else raw


CodeOrNumber = Annotated[Code, BeforeValidator(_as_code)]


def _is_a_name(name: str) -> str:
    if not (name.isascii() and name.isidentifier() and name[0] != "_" and len(name) <= 60):
        raise ValueError(
            f'"{name}" cannot be a name; use plain letters, digits and _, starting with a letter'
        )
    return name


Name = Annotated[str, AfterValidator(_is_a_name)]


def _value_or_own(raw: Any) -> Quantity:
    return Quantity(ANY, estimable=False) if raw is None else number(ANY).func(raw)  # type: ignore[call-arg]


class Input(Section):
    """One number that may be drawn, profiled or changed, as `inputs.NAME.value`."""

    field: Code | None = None
    """Where it stands in the data. Without one, it is a multiplier that starts at 1."""
    scales: Codes = Field(default_factory=list)
    """Other data that change in proportion to it."""
    value: Annotated[Quantity, PlainValidator(_value_or_own)] = default(None)
    """In place of the data's own."""


class Series(Section):
    """Data by year that are bootstrapped with lognormal errors."""

    observed: Code
    cv: CodeOrNumber | list[Annotated[Real, Field(ge=0)]]
    years: Code | None = None
    """Needed only where the field is not indexed by year."""
    scales: Codes = Field(default_factory=list)
    """Other fields of the same length that move with it, such as its standard errors."""
    predicted: Code | None = None
    fitted: Code | None = None
    """What `predicted` is compared with, if that is worked out from `observed`."""
    units: str = ""


class Fleet(Series):
    kind: Literal["landings", "discards"] = "landings"


class Composition(Section):
    """Rows of proportions or counts that are bootstrapped by multinomial draws."""

    observed: Code
    fish: CodeOrNumber
    """How many are drawn in each row."""


class Units(Section):
    """Labels alone."""

    spawners: str = "template's units"
    biomass: str = "template's units"
    landings: str = "template's units"


class ReferencePoint(Section):
    """The template's own F at a limit, and the equilibrium there."""

    f: Code
    ssb: Code | None = None
    landings: Code | None = None
    biomass: Code | None = None
    recruits: Code | None = None


class Benchmarks(Section):
    limit: Limit | None = None
    """The limit that status is against. By default it is the first of `limits`."""
    msst: CodeOrNumber = default(0.75)
    """As a share of the spawners at the limit."""
    current_f: Code | None = None
    """The F that is set against the limit. By default it is the last year's."""
    highest_f: CodeOrNumber | None = None
    """The top of the template's grid of F. A limit that lies there was not found."""
    limits: dict[Limit, ReferencePoint] = Field(default_factory=dict)


class FleetAtAge(Section):
    """A fleet as the template's benchmarks have it."""

    kind: Literal["landings", "discards"] = "landings"
    share: CodeOrNumber = default(1)
    """Its current F, or its share of all fleets'."""
    selectivity: Code
    weight: Code
    follows: str | None = None


class Population(Section):
    """The template's arrays at age, from which mcbe projects."""

    ages: Span
    numbers: Code
    """The numbers of fish by year and age, with a row for the year after the last."""
    natural_mortality: Code
    weight: Code
    reproductive_output: Code
    spawning_time: CodeOrNumber = default(0)
    recruitment: Literal["beverton_holt", "ricker", "mean"]
    r0: Code
    steepness: CodeOrNumber = default(1)
    sigma_r: CodeOrNumber
    autocorrelation: CodeOrNumber = default(0)
    bias_correction: CodeOrNumber = default(1)
    deviations: Code | None = None
    """The estimated log deviations of recruits, indexed by year."""
    m: CodeOrNumber | None = None
    proxy_recruits: Code | None = None
    """The recruits that scale the proxies, where those are not the equilibrium's."""
    fleets: Annotated[dict[Name, FleetAtAge], Field(min_length=1)]


class Identity(Section):
    """Two things that are equal in a sound template."""

    says: str
    left: Code
    right: Code


class TemplateSettings(Settings):
    model: Literal["template"]
    template: Annotated[str, Field(min_length=1)]
    years: Years | None = None
    units: Units = default({})
    inputs: dict[Name, Input] = Field(default_factory=dict)
    fleets: dict[Name, Fleet] = Field(default_factory=dict)
    indices: dict[Name, Series] = Field(default_factory=dict)
    compositions: dict[Name, Composition] = Field(default_factory=dict)
    results: dict[Name, Code] = Field(default_factory=dict)
    terms: dict[str, Code] = Field(default_factory=dict)
    benchmarks: Benchmarks = default({})
    population: Population | None = None
    audit: dict[Name, Identity] = Field(default_factory=dict)

    @property
    def series(self) -> dict[str, Series]:
        """The fleets and the indices, by dotted key."""
        sections: dict[str, Mapping[str, Series]] = {"fleets": self.fleets, "indices": self.indices}
        return {
            f"{section}.{name}": each
            for section, entries in sections.items()
            for name, each in entries.items()
        }

    @property
    def limit(self) -> str:
        return self.benchmarks.limit or next(iter(self.benchmarks.limits), "Fmsy")
