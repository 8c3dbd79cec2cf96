"""A scenario's keys, read year by year: what is asked for, and under which conditions."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from mcbe._assessment.schema.base import ALWAYS, in_year
from mcbe._assessment.schema.changes import FleetChanges, FutureMortality, FutureRecruitment, NewCurve
from mcbe._assessment.schema.projection import CURRENT, REBUILD, ByFleet, Fishing, Rate, Scenario
from mcbe._models.projector import Conditions, FleetChange

_BY_PERIOD = ("effort", "selectivity", "discard_mortality", "size_limit", "closed_season")
_GOES_WITH = {"effort": "discards", "size_limit": "old_size_limit", "closed_season": "effort_continues"}


def _from_its_year(periods: Mapping[int, Any] | None, year: int, otherwise: Any = None) -> Any:
    """The value that holds in this year. Before the first period there is none."""
    return in_year(dict(periods), year) if periods and year >= min(periods) else otherwise


@dataclass(frozen=True)
class PlannedScenario:
    """A scenario, with what it inherits from [projection]."""

    name: str
    rule: Scenario
    start: int
    interim: Fishing
    recruitment: FutureRecruitment
    natural_mortality: FutureMortality
    fleets: dict[str, FleetChanges]
    allocation: dict[str, float]
    curves: dict[str, NewCurve]
    """The new selectivity curves that have names."""

    def key(self, part: str = "") -> str:
        """The dotted key of the scenario, or of an assumption that it sets or inherits."""
        section, _, inner = part.partition(".")
        is_own = inner.partition(".")[0] in self.rule.fleets if section == "fleets" and inner else None
        if part and not (section in self.rule.model_fields_set if is_own is None else is_own):
            return part
        return f"scenarios.{self.name}.{part}".rstrip(".")

    def key_in(self, year: int, place: str) -> str:
        """The dotted key for the place that a projector names. Its "shares" may come from several keys."""
        if place != "shares":
            return self.key(place)
        if isinstance(self.asked(year)[1], ByFleet):
            return self.key("interim" if year < self.start else "")
        return self.key("allocation")

    @cached_property
    def follows(self) -> dict[str, str]:
        return {name: fleet.follows for name, fleet in self.fleets.items() if fleet.follows}

    def asked(self, year: int) -> tuple[str, Any]:
        """The key that sets this year's fishing, and its value. What is still to be solved for is "rebuild"."""
        if year < self.start:
            return in_year({ALWAYS: ("f", Rate(1, CURRENT))} | self.interim.periods, year)
        if goal := None if self.rule.periods else self.rule.rebuild or self.rule.average_risk:
            return goal.by, Rate(1, REBUILD)
        return in_year(self.rule.periods, year)

    def years_named(self) -> Iterator[tuple[str, int]]:
        """Each year in which a change begins, with its key."""
        tables = {
            f"fleets.{name}.{key}": getattr(fleet, key)
            for name, fleet in self.fleets.items()
            for key in _BY_PERIOD
        }
        tables |= {f"natural_mortality.{key}": periods for key, periods in self.natural_mortality}
        tables["recruitment.multiplier"] = self.recruitment.multiplier
        return ((key, year) for key, periods in tables.items() for year in periods or () if year != ALWAYS)

    def _fleet_change(self, name: str, year: int) -> FleetChange:
        fleet = self.fleets[name]
        keys: dict[str, Any] = {}
        for key in _BY_PERIOD:
            periods = {
                self.start if first == ALWAYS else first: each
                for first, each in (getattr(fleet, key) or {}).items()
            }
            if (value := _from_its_year(periods, year)) not in (None, getattr(FleetChange(name), key)):
                keys[key] = self.curves.get(value, value) if key == "selectivity" else value
                keys |= {_GOES_WITH[key]: getattr(fleet, _GOES_WITH[key])} if key in _GOES_WITH else {}
        return FleetChange(name, **keys)

    def conditions(self, year: int) -> Conditions:
        (kind, value), shares = self.asked(year), self.allocation if year >= self.start else {}
        if isinstance(value, ByFleet):  # These come before an allocation. A year without landings has no mix.
            shares = {fleet: amount / value.total for fleet, amount in value.amounts} if value.total else {}
        changes = (self._fleet_change(name, year) for name in self.fleets)
        return Conditions(
            fleets=tuple(change for change in changes if change != FleetChange(change.name)),
            shares=tuple(shares.items()),
            shares_are_of_numbers=bool(shares) and kind == "landed_numbers",
            natural_mortality=_from_its_year(self.natural_mortality.multiplier, year, 1.0),
            added_mortality=_from_its_year(self.natural_mortality.added, year, 0.0),
        )

    def recruit_multiplier(self, year: int) -> float:
        return _from_its_year(self.recruitment.multiplier, year, 1.0)
