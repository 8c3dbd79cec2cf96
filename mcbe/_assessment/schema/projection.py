"""[projection]: the scenarios that turn an ensemble into catch advice. No trial depends on them."""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    StrictInt,
    TypeAdapter,
    model_validator,
)

from mcbe._assessment.findings import suggestion
from mcbe._assessment.schema.base import (
    ALWAYS,
    ByPeriod,
    Cv,
    PositiveReal,
    Real,
    Section,
    default,
    sections,
)
from mcbe._assessment.schema.changes import (
    Amount,
    DescribedCurve,
    FleetChanges,
    FutureMortality,
    FutureRecruitment,
    for_all_years,
)
from mcbe._assessment.schema.reference_points import Limit

SECTION = "projection"
CURRENT, LIMIT, MSST, UNFISHED = "current", "limit", "msst", "unfished"
OFL, REBUILD = "OFL", "rebuild"
CONTROLS = ("f", "landings", "catch", "landed_numbers")
"""What a year's fishing can be set by. Catch is landings plus dead discards."""
_HIGHEST_F, _HIGHEST_SHARE = 50, 10
_SHARE_OF = re.compile(r"(?:(\d*\.?\d+)\s*(%|\*)\s*)?(\S+)")


@dataclass(frozen=True)
class Rate:
    """An F or a catch: `value` itself, or `value` times what `of` names, such as each trial's own F limit."""

    value: float
    of: str | None = None

    def __str__(self) -> str:
        if self.of is None:
            return f"F = {self.value:.4g}"
        name = {CURRENT: "current F", LIMIT: "the F limit", OFL: "the OFL"}.get(self.of, self.of)
        return name if self.value == 1 else f"{100 * self.value:.4g}% of {name}"


def _share(share_of: re.Match[str]) -> float:
    return float(share_of[1] or 1) / (100 if share_of[2] == "%" else 1)


def _named_rate(text: str) -> Rate:
    matched = _SHARE_OF.fullmatch(text.strip())
    if not matched:
        raise ValueError(text)
    is_keyword = matched[3] in (CURRENT, LIMIT, REBUILD)
    return Rate(_share(matched), matched[3] if is_keyword else TypeAdapter(Limit).validate_python(matched[3]))


def _rate(raw: Any) -> Rate:
    if isinstance(raw, int | float) and not isinstance(raw, bool) and math.isfinite(raw):
        if not 0 <= raw <= _HIGHEST_F:
            raise ValueError(f"{raw:g} is impossible; an F is from 0 to {_HIGHEST_F} per year")
        return Rate(float(raw))
    try:
        rate = _named_rate(raw if isinstance(raw, str) else "")
    except ValueError:
        raise ValueError(
            f'{raw!r} is not an F; give a number, "current", "limit", "rebuild", "Fmsy", "Fmax", "F0.1", '
            'a proxy such as "F40%", or a share of one such as "75% Fmsy"'
        ) from None
    if rate.value > _HIGHEST_SHARE:
        raise ValueError(f'{raw!r} is over {_HIGHEST_SHARE} times that F; write a share like "75% {rate.of}"')
    return rate


def _probability(value: float) -> float:
    if not 0 < value < 1:
        raise ValueError(f"{value:g} is not between 0 and 1; write 0.3 for 30%")
    return value


Probability = Annotated[Real, AfterValidator(_probability)]
Points = tuple[tuple[float, float], ...]
"""Straight lines through these points, level beyond them: the stock's size, and the rule's value there."""


def _points(raw: Any, highest: float) -> Points:
    try:
        points = tuple(TypeAdapter(list[tuple[Amount, Amount]]).validate_python(raw))
    except ValueError:
        points = ()
    if len(points) < 2 or not all(math.isfinite(size) and value <= highest for size, value in points):
        raise ValueError(
            f"give two or more points [spawners, value], with values from 0 to {highest:g}, as in [[0.1, 0], [1, 0.45]]"
        )
    if any(left[0] >= right[0] for left, right in itertools.pairwise(points)):
        raise ValueError("give the points in order of rising spawners, each size once")
    return points


def _pstar(raw: Any) -> float | Points:
    return (
        _points(raw, 0.99) if isinstance(raw, list | tuple) else TypeAdapter(Probability).validate_python(raw)
    )


def _ramp_of(raw: Any) -> str | float:
    if raw in (LIMIT, MSST, UNFISHED) or (type(raw) in (int, float) and 0 < raw < math.inf):
        return raw
    raise ValueError(f'give "{LIMIT}", "{MSST}", "{UNFISHED}", or a number of spawners above 0')


def _catch(raw: Any) -> float | Rate:
    if not isinstance(raw, str):
        return TypeAdapter(Amount).validate_python(raw)
    share_of = _SHARE_OF.fullmatch(raw.strip())
    of = {"ofl": OFL, REBUILD: REBUILD}.get(share_of[3].lower()) if share_of else None
    if not (share_of and of and _share(share_of) <= _HIGHEST_SHARE):
        raise ValueError(f'{raw!r} is not a catch; give a number, or a share such as "75% OFL"')
    return Rate(_share(share_of), of)


@dataclass(frozen=True)
class ByFleet:
    """Landings that are given for each fleet."""

    amounts: tuple[tuple[str, float], ...]

    @property
    def total(self) -> float:
        return sum(amount for _, amount in self.amounts)


def _landings(raw: Any) -> float | Rate | ByFleet:
    if isinstance(raw, dict) and any(isinstance(amount, dict) for amount in raw.values()):
        raise ValueError("give the years first, as in { 2025 = { trawl = 150, line = 20 } }")
    if isinstance(raw, dict):
        return ByFleet(tuple(TypeAdapter(dict[str, Amount]).validate_python(raw).items()))
    return _catch(raw)


Landings = Annotated[
    ByPeriod[Annotated[float | Rate | ByFleet, PlainValidator(_landings)]], BeforeValidator(for_all_years)
]


def _whole(shares: dict[str, float]) -> dict[str, float]:
    if shares and abs(sum(shares.values()) - 1) > 0.002:
        raise ValueError(
            f"the shares sum to {sum(shares.values()):g}; make them sum to 1, and write 0.6 for 60%"
        )
    return {fleet: share / sum(shares.values()) for fleet, share in shares.items()}


class Fishing(Section):
    """The F or the catch of each year.

    Tables by year can be mixed: each entry holds until the next year that any of them lists.
    """

    f: ByPeriod[Annotated[Rate, PlainValidator(_rate)]] | None = None
    landings: Landings | None = None
    catch: ByPeriod[Annotated[float | Rate, PlainValidator(_catch)]] | None = None
    landed_numbers: Landings | None = None

    @property
    def periods(self) -> dict[int, tuple[str, Any]]:
        """The control and its value, by first year."""
        return {year: (key, value) for key in CONTROLS for year, value in (getattr(self, key) or {}).items()}

    @model_validator(mode="after")
    def _sets_each_year_once(self) -> Self:
        given = [key for key in CONTROLS if getattr(self, key)]
        entries = sum(len(getattr(self, key)) for key in given)
        if entries > 1 and (ALWAYS in self.periods or len(self.periods) < entries):
            raise ValueError(f"{' and '.join(given)} overlap; give one, or a table by year for each")
        return self


class Rebuild(Section):
    year: StrictInt
    probability: Probability = 0.5
    target: Literal["limit", "msst"] = "limit"
    """Each trial's spawners at its F limit, or its MSST."""
    by: Literal["f", "landings", "catch"] = "f"
    """What is held constant, at the highest value that rebuilds in time."""


class AverageRisk(Section):
    """The largest constant catch whose chance of overfishing, in the mean of some years, is at most this."""

    probability: Probability
    years: Annotated[StrictInt, Field(ge=1)] | None = None
    """How many, from the rule's first; by default all."""
    by: Literal["landings", "catch"] = "landings"


PRESETS: dict[str, dict[str, Any]] = {
    "new_england": {"f": "75% limit"},
    "mid_atlantic": {"pstar": [[0.1, 0], [1, 0.45], [1.5, 0.49]], "pstar_of": "ofl"},
    "pacific_40_10": {"f": LIMIT, "ramp": [[0.1, 0], [0.4, 1]], "ramp_of": UNFISHED, "ramp_on": "catch"},
    "ices": {"f": "Fmsy", "ramp": [[0, 0], [1, 1]]},
    "south_atlantic": {},
}
"""The councils' rules, as keys that a scenario's own replace."""
_PRESETS_NEED = {
    "mid_atlantic": ("ofl_cv", "the CV of the OFL, such as 0.6, 1 or 1.5"),
    "ices": ("ramp_of", "the spawners at MSY Btrigger"),
    "south_atlantic": ("pstar", "the council's P* for this stock, or its points [spawners, P*]"),
}
_AMOUNTS = (*CONTROLS, "pstar")


class Rule(Fishing):
    """How much is taken in each year: an amount, and what then adjusts it."""

    preset: str | None = None
    pstar: ByPeriod[Annotated[float | Points, PlainValidator(_pstar)]] | None = None
    pstar_of: Literal["limit", "ofl"] = "limit"
    """Whose spread P* is taken from: the F limit's, or the OFL's."""
    ofl_cv: Cv | None = None
    """The OFL is lognormal with this CV, in place of the ensemble's own spread."""
    rebuild: Rebuild | None = None
    average_risk: AverageRisk | None = None
    ramp: Annotated[Points, PlainValidator(lambda raw: _points(raw, _HIGHEST_SHARE))] | None = None
    """The share of the amount that is taken, against last year's spawners over `ramp_of`."""
    ramp_of: Annotated[str | float, PlainValidator(_ramp_of)] = LIMIT
    ramp_on: Literal["amount", "catch"] = "amount"
    """What the ramp acts on. With "catch", the catch itself falls along the line, as in the 40-10 rule."""
    phase_in: Annotated[StrictInt, Field(ge=1, le=100)] | None = None
    """The landings reach the rule's in so many equal yearly steps."""
    one_for_all: Literal["f", "landings", "catch"] | None = None
    """Sets the rule's median of this in each year, the same for every replicate."""

    @property
    def periods(self) -> dict[int, tuple[str, Any]]:
        return super().periods | {year: ("pstar", value) for year, value in (self.pstar or {}).items()}

    @model_validator(mode="before")
    @classmethod
    def _with_preset(cls, raw: Any) -> Any:
        if not isinstance(raw, dict) or (name := raw.get("preset")) is None:
            return raw
        if not isinstance(name, str) or name not in PRESETS:
            raise ValueError(f'there is no preset "{name}"; {suggestion(str(name), PRESETS)}')
        needed, meaning = _PRESETS_NEED.get(name, ("preset", ""))
        if needed not in raw:
            raise ValueError(f'the preset "{name}" needs {needed}: {meaning}')
        has_amount = raw.keys() & {*_AMOUNTS, "rebuild", "average_risk"}
        if has_amount and name == "new_england":
            raise ValueError(f'the preset "{name}" is itself an amount; remove it, or {min(has_amount)}')
        return {
            key: each for key, each in PRESETS[name].items() if not (has_amount and key in _AMOUNTS)
        } | raw

    @model_validator(mode="after")
    def _has_one_amount(self) -> Self:
        periods, entries = self.periods, sum(len(getattr(self, key) or ()) for key in _AMOUNTS)
        rebuilt = {key for key, value in periods.values() if isinstance(value, Rate) and value.of == REBUILD}
        n_rules = bool(periods) + bool(self.rebuild and not rebuilt) + bool(self.average_risk)
        if n_rules != 1 or (entries > 1 and (ALWAYS in periods or len(periods) < entries)):
            raise ValueError(
                f"give exactly one rule: {', '.join(_AMOUNTS)}, rebuild, average_risk or preset. "
                'For one after another, give tables by year, as in landings = { 2025 = 400 }, f = { 2027 = "rebuild" }'
            )
        if rebuilt and not (self.rebuild and rebuilt == {self.rebuild.by}):
            raise ValueError(
                f'"rebuild" needs its goal; give rebuild = {{ year = ..., by = "{min(rebuilt)}" }}'
            )
        return self

    @model_validator(mode="after")
    def _has_no_conflicts(self) -> Self:
        given, has_points = (
            self.model_fields_set,
            any(isinstance(p, tuple) for p in (self.pstar or {}).values()),
        )
        for key, is_used, needed in (
            ("pstar_of", self.pstar, "pstar"),
            ("ofl_cv", self.pstar and self.pstar_of == "ofl", 'pstar and pstar_of = "ofl"'),
            ("ramp_of", self.ramp or has_points, "ramp"),
            ("ramp_on", self.ramp, "ramp"),
        ):
            if key in given and not is_used:
                raise ValueError(f"{key} means nothing without {needed}; give that, or remove it")
        if solved := next((key for key in ("rebuild", "average_risk") if getattr(self, key)), None):
            if self.one_for_all:
                raise ValueError(f"what {solved} gives is already one for all replicates; remove one_for_all")
            if self.phase_in:
                raise ValueError(f"a phase-in would miss the goal of {solved}; remove one of them")
        return self


class Changes(Section):
    """How the future differs from the assessment's last years."""

    recruitment: FutureRecruitment = default({})
    natural_mortality: FutureMortality = default({})
    fleets: dict[str, FleetChanges] = Field(default_factory=dict)
    allocation: Annotated[dict[str, Amount], AfterValidator(_whole)] = Field(default_factory=dict)
    """Each fleet's share of the landings that the rule gives, from `start` on."""


class Assumptions(Changes):
    """What [projection] sets for every scenario, and a scenario may set for itself."""

    start: StrictInt | None = None
    """The rule's first year; by default the first projected year."""
    interim: Fishing = default({})
    """The fishing before `start`; by default current F."""

    @model_validator(mode="after")
    def _rebuilds_only_by_rule(self) -> Self:
        if any(isinstance(value, Rate) and value.of == REBUILD for _, value in self.interim.periods.values()):
            raise ValueError('the interim years come before the rule, so they cannot be at "rebuild"')
        return self


class Scenario(Rule, Assumptions):
    """A rule, and the future in which it is followed."""


class Projection(Assumptions):
    end: StrictInt | None = None
    replicates: Annotated[StrictInt, Field(ge=1)] = 20_000
    seed: Annotated[StrictInt, Field(ge=0)] | None = None
    """The seed of the replicates' random numbers; by default the ensemble's."""
    max_f: Annotated[PositiveReal, Field(le=_HIGHEST_F)] = 5.0
    """Caps the F that is solved for a catch or for rebuilding."""
    rebuild_probability: Probability = 0.5
    """The chance at which the stock counts as rebuilt, in a scenario whose rule names none."""
    selectivity: dict[str, DescribedCurve] = Field(default_factory=dict)
    """New curves, by the names that scenarios give them."""
    scenarios: dict[str, Scenario] = Field(default_factory=dict)

    def fleets_named(self) -> Iterator[tuple[str, list[str]]]:
        """Each key that names fleets of landings, with those names."""
        for path, section in sections(self):
            given = {"allocation": list(section.allocation)} if isinstance(section, Assumptions) else {}
            for key, amounts in section.periods.values() if isinstance(section, Fishing) else ():
                if isinstance(amounts, ByFleet):
                    given[key] = list(dict.fromkeys([*given.get(key, []), *dict(amounts.amounts)]))
            yield from ((".".join(map(str, (*path, key))), names) for key, names in given.items())
