"""[projection]: the scenarios that turn an ensemble into catch advice. No trial depends on them."""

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

from mcbe._assessment.schema.base import (
    ALWAYS,
    ByPeriod,
    PositiveReal,
    Real,
    Section,
    Span,
    default,
    sections,
)
from mcbe._assessment.schema.reference_points import Limit

SECTION = "projection"
CURRENT, LIMIT = "current", "limit"
CONTROLS = ("f", "landings", "catch", "landed_numbers")
"""What a year's fishing can be set by. Catch is landings plus dead discards."""
_HIGHEST_F, _HIGHEST_SHARE = 50, 10
_SHARE_OF = re.compile(r"(?:(\d*\.?\d+)\s*(%|\*)\s*)?(\S+)")


@dataclass(frozen=True)
class Rate:
    """An F: `value` itself, or `value` times each trial's own F that `of` names."""

    value: float
    of: str | None = None

    def __str__(self) -> str:
        if self.of is None:
            return f"F = {self.value:.4g}"
        name = {CURRENT: "current F", LIMIT: "the F limit"}.get(self.of, self.of)
        return name if self.value == 1 else f"{100 * self.value:.4g}% of {name}"


def _named_rate(text: str) -> Rate:
    found = _SHARE_OF.fullmatch(text.strip())
    if not found:
        raise ValueError(text)
    share = float(found[1] or 1) / (100 if found[2] == "%" else 1)
    is_keyword = found[3] in (CURRENT, LIMIT)
    return Rate(share, found[3] if is_keyword else TypeAdapter(Limit).validate_python(found[3]))


def _rate(raw: Any) -> Rate:
    if isinstance(raw, int | float) and not isinstance(raw, bool) and math.isfinite(raw):
        if not 0 <= raw <= _HIGHEST_F:
            raise ValueError(f"{raw:g} is impossible; an F is from 0 to {_HIGHEST_F} per year")
        return Rate(float(raw))
    try:
        rate = _named_rate(raw if isinstance(raw, str) else "")
    except ValueError:
        raise ValueError(
            f'{raw!r} is not an F; give a number, "current", "limit", "Fmsy", "Fmax", "F0.1", '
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
Amount = Annotated[Real, Field(ge=0)]


@dataclass(frozen=True)
class ByFleet:
    """Landings that are given for each fleet."""

    amounts: tuple[tuple[str, float], ...]

    @property
    def total(self) -> float:
        return sum(amount for _, amount in self.amounts)


def _landings(raw: Any) -> float | ByFleet:
    if isinstance(raw, dict) and any(isinstance(amount, dict) for amount in raw.values()):
        raise ValueError("give the years first, as in { 2025 = { trawl = 150, line = 20 } }")
    if isinstance(raw, dict):
        return ByFleet(tuple(TypeAdapter(dict[str, Amount]).validate_python(raw).items()))
    return TypeAdapter(Amount).validate_python(raw)


def _for_all_years(raw: Any) -> Any:
    """A table whose keys are no years is by fleet."""
    by_fleet = isinstance(raw, dict) and raw and not any(str(key).lstrip("-").isdecimal() for key in raw)
    return {ALWAYS: raw} if by_fleet else raw


Landings = Annotated[
    ByPeriod[Annotated[float | ByFleet, PlainValidator(_landings)]], BeforeValidator(_for_all_years)
]


def _whole(shares: dict[str, float]) -> dict[str, float]:
    if shares and abs(sum(shares.values()) - 1) > 0.002:
        raise ValueError(
            f"the shares sum to {sum(shares.values()):g}; make them sum to 1, and write 0.6 for 60%"
        )
    return {fleet: share / sum(shares.values()) for fleet, share in shares.items()}


class Fishing(Section):
    """Tables by year can be mixed: each entry holds until the next year that any of them lists."""

    f: ByPeriod[Annotated[Rate, PlainValidator(_rate)]] | None = None
    landings: Landings | None = None
    catch: ByPeriod[Amount] | None = None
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


class FutureRecruitment(Section):
    mean_of: Span | None = None
    """Expected recruits are each trial's mean of these years, and not its curve."""
    sigma: Annotated[Real, Field(ge=0, le=3)] | None = None
    """By default each trial's own. 0 turns the noise off."""
    autocorrelation: Annotated[Real, Field(ge=-1, le=1)] | None = None
    """By default each trial's own."""
    vary_to_age: StrictInt | None = None
    """In the first year, the ages up to this one vary as recruits do."""


class Rebuild(Section):
    year: StrictInt
    probability: Probability = 0.5
    target: Literal["limit", "msst"] = "limit"
    """Each trial's spawners at its F limit, or its MSST."""
    by: Literal["f", "landings", "catch"] = "f"
    """What is held constant, at the highest value that rebuilds in time."""


class Assumptions(Section):
    """What [projection] sets for every scenario, and a scenario may set for itself."""

    start: StrictInt | None = None
    """The rule's first year; by default the first projected year."""
    interim: Fishing = default({})
    """Before `start`; by default current F."""
    recruitment: FutureRecruitment = default({})
    allocation: Annotated[dict[str, Amount], AfterValidator(_whole)] = Field(default_factory=dict)
    """From `start`: each fleet's share of the landings that the rule gives."""


class Scenario(Fishing, Assumptions):
    pstar: Probability | None = None
    rebuild: Rebuild | None = None
    one_for_all: Literal["f", "landings", "catch"] | None = None
    """Sets the rule's median of this in each year, the same for every replicate."""

    @model_validator(mode="after")
    def _has_one_rule(self) -> Self:
        if bool(self.periods) + (self.pstar is not None) + (self.rebuild is not None) != 1:
            raise ValueError(f"give exactly one rule: {', '.join(CONTROLS)}, pstar or rebuild")
        if self.rebuild and self.one_for_all:
            raise ValueError("a rebuilding F or catch is already one for all replicates; remove one_for_all")
        return self


class Projection(Assumptions):
    end: StrictInt | None = None
    replicates: Annotated[StrictInt, Field(ge=1)] = 20_000
    seed: Annotated[StrictInt, Field(ge=0)] | None = None
    """By default the ensemble's."""
    max_f: Annotated[PositiveReal, Field(le=_HIGHEST_F)] = 5.0
    """Caps the F that is solved for a catch or for rebuilding."""
    rebuild_probability: Probability = 0.5
    """The chance at which the stock counts as rebuilt, in a scenario whose rule names none."""
    scenarios: dict[str, Scenario] = Field(default_factory=dict)

    def fleets_named(self) -> Iterator[tuple[str, list[str]]]:
        """By each key that names any."""
        for path, section in sections(self):
            given = {"allocation": list(section.allocation)} if isinstance(section, Assumptions) else {}
            for key, amounts in section.periods.values() if isinstance(section, Fishing) else ():
                if isinstance(amounts, ByFleet):
                    given[key] = list(dict.fromkeys([*given.get(key, []), *dict(amounts.amounts)]))
            yield from ((".".join(map(str, (*path, key))), names) for key, names in given.items())
