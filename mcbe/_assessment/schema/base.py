"""What every section of assessment.toml is made of: numbers, parameters, priors, years and periods."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from inspect import isclass
from typing import Annotated, Any, Literal, Self, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    StrictInt,
    ValidationError,
    model_validator,
)
from pydantic.fields import FieldInfo

from mcbe._assessment.findings import closest, suggestion
from mcbe._assessment.limits import MAX_CV, MAX_YEARS

T = TypeVar("T")
Real = Annotated[float, Field(strict=True)]
PositiveReal = Annotated[Real, Field(gt=0)]
Phase = Annotated[StrictInt, Field(ge=1, le=20)]


def _not_a_percentage(cv: float) -> float:
    if cv > MAX_CV:
        raise ValueError(f"{cv:g} looks like a percentage; write 0.05 for 5% (the limit is {MAX_CV:g})")
    return cv


Cv = Annotated[PositiveReal, AfterValidator(_not_a_percentage)]


class Section(BaseModel):
    """A TOML table. An unknown key is an error, so that a misspelt option is never ignored."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, validate_default=True, defer_build=True
    )

    @classmethod
    def respell(cls, raw: dict[str, Any]) -> tuple[dict[str, Any], dict[str, str]]:
        """The table as it was probably meant, and the fix for each unknown key."""
        meant = {key: value for key, value in raw.items() if key in cls.model_fields}
        fixes = {}
        for key in [key for key in raw if key not in meant]:
            unused = [name for name in cls.model_fields if name not in meant]
            fixes[key] = suggestion(key, unused) if unused else "remove it"
            if match := closest(key, unused):
                meant[match] = raw[key]
            elif match := closest(key, meant):
                fixes[key] = f'did you mean "{match}", which is given too?'
                if isinstance(raw[key], dict) and isinstance(meant[match], dict):
                    # One of several headings is misspelt, as [fleet.a] beside [fleets.b].
                    fixes[key], meant[match] = suggestion(key, [match]), raw[key] | meant[match]
        return meant, fixes

    @model_validator(mode="before")
    @classmethod
    def _knows_every_key(cls, raw: Any) -> Any:
        """Reports a misspelt key once, not also as a missing one, and with the table's other problems."""
        if not isinstance(raw, dict) or raw.keys() <= cls.model_fields.keys():
            return raw
        meant, fixes = cls.respell(raw)
        errors: list[Any] = [
            {"type": "value_error", "loc": (key,), "input": raw[key], "ctx": {"error": f"unknown key; {fix}"}}
            for key, fix in fixes.items()
        ]
        try:
            cls.model_validate(meant)
        except ValidationError as error:
            errors += error.errors()
        raise ValidationError.from_exception_data(cls.__name__, errors)

    def how_to_vary(self) -> str | None:
        """Advice for someone who tries to vary a number that this table lacks, or that the model never reads."""
        return None

    def _require_one_of(self, *keys: str) -> None:
        if sum(getattr(self, key) is not None for key in keys) != 1:
            raise ValueError(f"give exactly one of {', '.join(keys)}")

    def _allow_one_of(self, *keys: str) -> None:
        if sum(getattr(self, key) is not None for key in keys) > 1:
            raise ValueError(f"give only one of {', '.join(keys)}")


class Prior(Section):
    form: Literal["normal", "lognormal", "beta"]
    mean: Real
    sd: PositiveReal | None = None
    variance: PositiveReal | None = None
    cv: PositiveReal | None = None

    @property
    def spread(self) -> float:
        """The prior's variance; for a lognormal prior, that of the logarithm."""
        if self.cv is None:
            return self.variance or (self.sd or 0.0) ** 2
        return math.log1p(self.cv**2) if self.form == "lognormal" else (self.cv * self.mean) ** 2

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        self._require_one_of("sd", "variance", "cv")
        if self.form == "lognormal" and self.mean <= 0:
            raise ValueError("a lognormal prior needs a mean above 0")
        if self.spread == 0:
            raise ValueError("a cv means nothing around a mean of 0; give sd or variance")
        if self.form == "beta" and self.spread >= self.mean * (1 - self.mean):
            raise ValueError(
                "a beta prior needs a mean between 0 and 1 and a variance below mean × (1 − mean)"
            )
        return self


class Fixed(Section):
    value: Real
    prior: Prior | None = None


class Bounded(Section):
    lower: Real
    upper: Real
    phase: Phase = 1

    @model_validator(mode="after")
    def _bounds_are_in_order(self) -> Self:
        if self.lower >= self.upper:
            raise ValueError(f"lower ({self.lower:g}) must be below upper ({self.upper:g})")
        return self


class Started(Bounded):
    start: Real

    @model_validator(mode="after")
    def _starts_within_bounds(self) -> Self:
        if not self.lower <= self.start <= self.upper:
            raise ValueError(
                f"start {self.start:g} is outside its bounds, {self.lower:g} to {self.upper:g}; "
                "move the start or widen the bounds"
            )
        return self


class Estimated(Started):
    prior: Prior | None = None


class StartFromData(Estimated):
    """A parameter whose start the model works out. Until then this start, and any bound not given, stand in."""

    lower: Real = -100.0
    upper: Real = 100.0

    @model_validator(mode="before")
    @classmethod
    def _starts_in_the_middle(cls, raw: Any) -> Any:
        ends = [raw.get(end, cls.model_fields[end].default) for end in ("lower", "upper")]
        return raw | {"start": sum(ends) / 2 if all(isinstance(end, int | float) for end in ends) else 0}


@dataclass(frozen=True)
class Domain:
    """The values that an input can take."""

    lower: float = -math.inf
    upper: float = math.inf
    excludes_lower: bool = False

    def __contains__(self, value: float) -> bool:
        return (value > self.lower if self.excludes_lower else value >= self.lower) and value <= self.upper

    def __str__(self) -> str:
        low = f"{'above' if self.excludes_lower else 'at least'} {self.lower:g}"
        high = f"at most {self.upper:g}"
        parts = [text for text, end in ((low, self.lower), (high, self.upper)) if math.isfinite(end)]
        return " and ".join(parts) or "a finite number"


ANY = Domain()
POSITIVE = Domain(0, excludes_lower=True)
NOT_NEGATIVE = Domain(0)
SHARE = Domain(0, 1)


@dataclass(eq=False)
class Quantity:
    """One number of the model: fixed, estimated, or shared with the input that `same_as` names.

    `name` is its dotted key, by which draws, filters and other quantities refer to it.
    """

    domain: Domain
    estimable: bool
    value: float = math.nan
    estimate: Estimated | None = None
    prior: Prior | None = None
    same_as: str | None = None
    name: str = ""


def _quantity(raw: Any, domain: Domain, estimable: bool) -> Quantity:
    if isinstance(raw, str):
        return Quantity(domain, estimable, same_as=raw)
    if isinstance(raw, dict) and not estimable:
        raise ValueError("this cannot be estimated; give a number, and draw it under [ensemble.draws]")
    if isinstance(raw, dict) and "value" in raw:
        fixed = Fixed.model_validate(raw)
        parsed = Quantity(domain, estimable, fixed.value, prior=fixed.prior)
    elif isinstance(raw, dict):
        estimate = Estimated.model_validate(raw)
        if estimate.lower < domain.lower or estimate.upper > domain.upper:
            raise ValueError(f"the bounds reach impossible values; this must be {domain}")
        parsed = Quantity(domain, estimable, estimate.start, estimate, estimate.prior)
    elif isinstance(raw, int | float) and not isinstance(raw, bool) and math.isfinite(raw):
        parsed = Quantity(domain, estimable, float(raw))
    else:
        raise ValueError("give a finite number")
    if parsed.value not in domain:
        raise ValueError(f"{parsed.value:g} is impossible; this must be {domain}")
    return parsed


def number(domain: Domain) -> PlainValidator:
    """Reads a fixed input: a number, or the key of another input to share."""
    return PlainValidator(lambda raw: _quantity(raw, domain, estimable=False))


def parameter(domain: Domain) -> PlainValidator:
    """Reads what `number` reads, or a table with `value` (fixed) or `start` (estimated)."""
    return PlainValidator(lambda raw: _quantity(raw, domain, estimable=True))


def _quantity_that_needs_no_start(raw: Any) -> Quantity:
    if not isinstance(raw, dict) or raw.keys() & {"start", "value"}:
        return _quantity(raw, ANY, estimable=True)
    estimate = StartFromData.model_validate(raw)
    return Quantity(ANY, True, estimate.start, estimate, estimate.prior)


def default(raw: Any) -> Any:
    """A default, written as it would be in the TOML."""
    return Field(default=raw)


Number = Annotated[Quantity, number(ANY)]
PositiveNumber = Annotated[Quantity, number(POSITIVE)]
Multiplier = Annotated[Quantity, number(NOT_NEGATIVE)]
Share = Annotated[Quantity, number(SHARE)]
Parameter = Annotated[Quantity, parameter(ANY)]
SelfStartingParameter = Annotated[Quantity, PlainValidator(_quantity_that_needs_no_start)]
PositiveParameter = Annotated[Quantity, parameter(POSITIVE)]


def _in_order(span: tuple[int, int]) -> tuple[int, int]:
    if span[0] > span[1]:
        raise ValueError(f"give the first before the last: [{span[1]}, {span[0]}]")
    return span


Span = Annotated[tuple[StrictInt, StrictInt], AfterValidator(_in_order)]
"""[first, last], both included."""


def _modelled_years(years: tuple[int, int]) -> tuple[int, int]:
    if years[0] < 0 or years[1] > 9999 or not 2 <= years[1] - years[0] + 1 <= MAX_YEARS:
        raise ValueError(f"give from 2 to {MAX_YEARS} years, between 0 and 9999")
    return years


Years = Annotated[Span, AfterValidator(_modelled_years)]

ALWAYS = -1
"""The first year of a period that the TOML gives as a plain value."""


def _as_periods(raw: Any) -> Any:
    return raw if isinstance(raw, dict) and raw else {ALWAYS: raw}


@dataclass(frozen=True)
class Holds:
    """Marks what a key holds, so that edits and peels can treat it rightly without knowing its name."""

    what: str
    """A kind of year, or the section whose entries the key names."""


PERIODS, A_YEAR, YEARS = Holds("periods"), Holds("a year"), Holds("a span of years")
Year = Annotated[StrictInt, A_YEAR]
YearSpan = Annotated[Span, YEARS]
ByPeriod = Annotated[dict[int, T], BeforeValidator(_as_periods), PERIODS]
"""One value, or a table of them keyed by each period's first year."""


def is_by_period(raw: Any) -> bool:
    """Whether a value is a table by year. A parameter is a table too, but its keys are no years."""
    return isinstance(raw, dict) and bool(raw) and all(str(key).isdigit() for key in raw)


ParameterByPeriod = Annotated[
    dict[int, T], BeforeValidator(lambda raw: raw if is_by_period(raw) else {ALWAYS: raw}), PERIODS
]
"""One parameter, which may itself be a table, or a table of them keyed by each period's first year."""


def in_year(periods: dict[int, T], year: int) -> T:
    """The value of the period that holds `year`; the first period also covers the years before it."""
    return periods[max((first for first in periods if first <= year), default=min(periods))]


Path = tuple[str | int, ...]


def _nodes(node: object, path: Path) -> Iterator[tuple[Path, object]]:
    yield path, node
    if isinstance(node, Section):
        for key, item in vars(node).items():
            yield from _nodes(item, (*path, key))
    elif isinstance(node, dict):
        for key, item in node.items():
            yield from _nodes(item, path if key == ALWAYS else (*path, str(key)))
    elif isinstance(node, list):
        for position, item in enumerate(node):
            yield from _nodes(item, (*path, position))


def quantities(node: object) -> Iterator[tuple[Path, Quantity]]:
    """Every quantity below `node` with its place in the TOML: strings are keys, integers list positions."""
    return ((path, each) for path, each in _nodes(node, ()) if isinstance(each, Quantity))


def sections(node: object) -> Iterator[tuple[Path, Section]]:
    return ((path, each) for path, each in _nodes(node, ()) if isinstance(each, Section))


def _within(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _within(argument)


def _parts(field: FieldInfo) -> list[Any]:
    return [*field.metadata, *_within(field.annotation)]


def keys_holding(node: object, mark: Holds) -> Iterator[Path]:
    """The place of every key below `node` that has this mark, whether or not it is given."""
    for path, section in sections(node):
        yield from (
            (*path, key) for key, field in type(section).model_fields.items() if mark in _parts(field)
        )


@cache
def period_keys(schema: type[Section]) -> frozenset[str]:
    """The names of the keys, at any depth, that can be given by period."""
    keys: set[str] = set()
    for key, field in schema.model_fields.items():
        keys |= {key} if PERIODS in _parts(field) else set()
        for part in _parts(field):
            keys |= (
                period_keys(part)
                if isclass(part) and not get_args(part) and issubclass(part, Section)
                else set()
            )
    return frozenset(keys)
