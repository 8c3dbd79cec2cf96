"""A scenario in words."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from mcbe._assessment.schema.base import ALWAYS
from mcbe._assessment.schema.projection import LIMIT, MSST, UNFISHED, ByFleet, Points, Rate
from mcbe._results.projection.course import Course
from mcbe._results.projection.rules import Order

_RECRUITMENT = {
    "mean_of": "recruits around their mean of {0[0]}-{0[1]}",
    "sigma": "a recruitment sigma of {:g}",
    "autocorrelation": "a recruitment autocorrelation of {:g}",
    "vary_to_age": "ages to {} varied in the first year",
}
_FLEET = {
    "effort": "effort × {}",
    "selectivity": "selectivity {}",
    "discard_mortality": "discard mortality {}",
    "size_limit": "size limit {}",
    "closed_season": "share of the season closed {}",
}
_REFERENCES = {LIMIT: "those at the limit", MSST: "MSST", UNFISHED: "unfished"}


def _amount(value: float) -> str:
    """An amount as text. It is rounded, since a catch that was solved for has more digits than mean anything."""
    return f"{value:,.0f}" if value >= 1e5 else f"{value:,.6g}"


def _value(value: Any) -> str:
    if isinstance(value, tuple):
        return "through " + ", ".join(f"({size:g}, {height:g})" for size, height in value)
    return f"{value:g}" if isinstance(value, float) else value if isinstance(value, str) else "of a new curve"


def _periods(periods: dict[int, Any]) -> str:
    return ", ".join(_value(periods[year]) + f" from {year}" * (year != ALWAYS) for year in sorted(periods))


def _in_turn(first_year: int, by_year: Iterable[Any], said: Callable[[Any], str]) -> str:
    parts, year = [], first_year
    for value, alike in itertools.groupby(by_year):
        last = year + len(list(alike)) - 1
        parts.append(f"{said(value)} in {year}" + (f"-{last}" if last > year else ""))
        year = last + 1
    return ", then ".join(parts)


def orders_in_words(course: Course, orders: list[Order]) -> str:
    """The orders as in "current F in 2019-2021, then Fmsy in 2022-2027"."""
    quantities = course.base.projector(0).quantities

    def said(entry: tuple[Order, ByFleet | None]) -> str:
        (order, by_fleet), units = entry, quantities[entry[0].kind].units
        what = "catch" if order.kind == "catch" else "landings"
        if order.kind == "f" or order.of:
            text = f"{what} of " * (order.kind != "f") + str(Rate(order.amount, order.of))
        elif by_fleet and by_fleet.total == order.amount:
            each = ", ".join(f"{fleet} {_amount(own)}" for fleet, own in by_fleet.amounts)
            text = f"{what} of {_amount(order.amount)} ({units}; {each})"
        else:
            text = f"{what} of {_amount(order.amount)} ({units})"
        return text + " times the ramp" * bool(order.ramps)

    values = (course.plan.asked(year)[1] for year in course.years)
    by_fleet = (value if isinstance(value, ByFleet) else None for value in values)
    return _in_turn(course.years[0], zip(orders, by_fleet, strict=True), said)


def _against(of: str | float) -> str:
    return f"against last year's spawners over {_REFERENCES[of] if isinstance(of, str) else _amount(of)}"


def rule_in_words(course: Course) -> Iterator[str]:
    """What the orders were made from, where they do not show it."""
    rule, parts = course.plan.rule, []
    if rule.pstar:
        ramps: list[Points] = [value for value in rule.pstar.values() if isinstance(value, tuple)]
        of = f" of a lognormal OFL with a CV of {rule.ofl_cv:g}" if rule.ofl_cv else " of the ensemble's OFL"
        parts.append(
            f"P* {'' if ramps else '= '}{_periods(rule.pstar)}"
            + f" {_against(rule.ramp_of)}," * bool(ramps)
            + of * (rule.pstar_of == "ofl")
        )
    if rule.ramp:
        on = " of the catch" * (rule.ramp_on == "catch")
        parts.append(f"a ramp{on} {_value(rule.ramp)} {_against(rule.ramp_of)}")
    if rule.phase_in:
        parts.append(f"phased in over {rule.phase_in} years")
    if parts:
        yield ", ".join(part.rstrip(",") for part in parts)


def changes_in_words(course: Course) -> Iterator[str]:
    plan = course.plan
    if plan.allocation:
        yield "landings shared as " + ", ".join(
            f"{k} {100 * share:.4g}%" for k, share in plan.allocation.items()
        )
    for name, fleet in plan.fleets.items():
        parts = [
            text.format(_periods(getattr(fleet, key))) for key, text in _FLEET.items() if getattr(fleet, key)
        ]
        if fleet.discards != "fall":
            taken = (
                "" if fleet.discards == "stay" else f" and take up {fleet.discards:g} of the landings forgone"
            )
            parts.append(f"its discards stay{taken}")
        if fleet.effort_continues:
            parts.append(f"{fleet.effort_continues:g} of the closed season's effort goes on")
        if parts:
            yield f"{name}: {', '.join(parts)}"
    for key, text in _RECRUITMENT.items():
        if (value := getattr(plan.recruitment, key)) is not None:
            yield text.format(value)
    for text, periods in (
        ("recruits ×", plan.recruitment.multiplier),
        ("M ×", plan.natural_mortality.multiplier),
        ("M +", plan.natural_mortality.added),
    ):
        if periods:
            yield f"{text} {_periods(periods)}"
