"""The keys by which a scenario changes the fishery or the stock."""

import json
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, StrictInt, TypeAdapter, model_validator

from mcbe._assessment.schema.base import ALWAYS, ByPeriod, PositiveReal, Real, Section, Span

Amount = Annotated[Real, Field(ge=0)]
Factor = Annotated[Real, Field(ge=0, le=100)]


def _fraction(raw: Any) -> float:
    if not 0 <= (value := TypeAdapter(Real).validate_python(raw)) <= 1:
        raise ValueError(f"{value:g} is not from 0 to 1; write 0.3 for 30%")
    return value


Fraction = Annotated[float, PlainValidator(_fraction)]


def for_all_years(raw: Any) -> Any:
    """Takes a table whose keys are no years for one value, which holds in every period."""
    is_one = isinstance(raw, dict) and raw and not any(str(key).lstrip("-").isdecimal() for key in raw)
    return {ALWAYS: raw} if is_one else raw


@dataclass(frozen=True)
class NewCurve:
    """A selectivity curve that a scenario describes: a table like those under [selectivity], or values by age."""

    as_json: str

    @property
    def given(self) -> Any:
        return json.loads(self.as_json)


def _new_curve(raw: Any) -> NewCurve:
    if isinstance(raw, list | tuple):
        return NewCurve(json.dumps([_fraction(value) for value in raw]))
    if not isinstance(raw, dict):
        raise ValueError('give a list by age, or a table such as { form = "logistic", a50 = 4, slope = 2 }')
    return NewCurve(json.dumps(raw, default=str))


def _curve(raw: Any) -> str | NewCurve:
    return raw if isinstance(raw, str) else _new_curve(raw)


DescribedCurve = Annotated[NewCurve, PlainValidator(_new_curve)]


def _fate(raw: Any) -> str | float:
    if isinstance(raw, str) and raw not in ("fall", "stay"):
        raise ValueError(
            f'"{raw}" is unknown; give "fall", "stay", or the share of the lost landings released'
        )
    return raw if isinstance(raw, str) else _fraction(raw)


class FleetChanges(Section):
    """How one fleet will differ. A plain value holds from the rule's first year, and a table from its own."""

    effort: ByPeriod[Factor] | None = None
    """Multiplies the fleet's F."""
    discards: Annotated[Literal["fall", "stay"] | float, PlainValidator(_fate)] = "fall"
    """Whether its discards fall with its effort, stay, or stay and take up this share of the landings forgone."""
    selectivity: (
        Annotated[ByPeriod[Annotated[str | NewCurve, PlainValidator(_curve)]], BeforeValidator(for_all_years)]
        | None
    ) = None
    discard_mortality: ByPeriod[Fraction] | None = None
    size_limit: ByPeriod[PositiveReal] | None = None
    old_size_limit: Amount | None = None
    """The one under which the fleet's selectivity was fitted; 0 for none."""
    closed_season: ByPeriod[Fraction] | None = None
    """The share of the season that is closed."""
    effort_continues: Fraction = 0.0
    """The share of the closed season's effort that goes on, with all its catch released."""
    follows: str | None = None
    """The landing fleet whose effort these discards go with, where the assessment does not say."""

    @model_validator(mode="after")
    def _has_what_each_key_needs(self) -> Self:
        for key, needed in (
            ("discards", "effort"),
            ("effort_continues", "closed_season"),
            ("old_size_limit", "size_limit"),
        ):
            if key in self.model_fields_set and getattr(self, needed) is None:
                raise ValueError(f"{key} means nothing without {needed}; give that, or remove it")
        if self.size_limit and self.old_size_limit is None:
            raise ValueError(
                "size_limit needs old_size_limit, the one that holds now; give 0 if there is none"
            )
        if self.size_limit and min(self.size_limit.values()) < (self.old_size_limit or 0):
            raise ValueError(
                "size_limit is below old_size_limit, and the fit cannot say how many smaller fish are caught; "
                "give the fleet a new selectivity instead"
            )
        return self


class FutureMortality(Section):
    multiplier: ByPeriod[Annotated[Factor, Field(gt=0)]] | None = None
    added: ByPeriod[Annotated[Real, Field(ge=0, le=10)]] | None = None
    """An extra M at every age, as in a die-off."""


class FutureRecruitment(Section):
    mean_of: Span | None = None
    """Expected recruits are each trial's mean of these years, and not its curve."""
    sigma: Annotated[Real, Field(ge=0, le=3)] | None = None
    """The standard deviation of new noise in log recruits; by default each trial's own. 0 turns the noise off."""
    autocorrelation: Annotated[Real, Field(ge=-1, le=1)] | None = None
    """The autocorrelation of log recruits; by default each trial's own."""
    vary_to_age: StrictInt | None = None
    """The oldest age that varies as recruits do in the first year."""
    multiplier: ByPeriod[Factor] | None = None
