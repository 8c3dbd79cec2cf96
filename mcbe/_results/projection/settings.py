"""Gathers a projection's settings, and checks them against the assessment's years."""

import os
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, NoReturn

from pydantic import ValidationError

from mcbe._assessment.findings import TOML_FILE
from mcbe._assessment.limits import MAX_TOML_BYTES
from mcbe._assessment.schema.base import ALWAYS
from mcbe._assessment.schema.projection import SECTION, ByFleet, Projection, Scenario
from mcbe._assessment.text import parse_toml, read_text
from mcbe._assessment.validation import complaints
from mcbe._errors import InputError, Problem
from mcbe._paths import as_path
from mcbe._plain import plain_values
from mcbe._results.projection.scenario import PlannedScenario

_DEFAULT_SCENARIOS = {name: {"f": name} for name in ("limit", "75% limit", "current")} | {"0": {"f": 0}}
_CURVES = "selectivity"
_DEFAULT_YEARS, _MOST_YEARS = 10, 5_000
_MOST_REPLICATE_YEARS = 40_000_000
"""The most years of replicates over all scenarios. Each takes about 80 bytes of memory."""


@dataclass(frozen=True)
class Source:
    """Where each key came from, so that an error can point there."""

    file: str
    arguments: frozenset[str]

    def problem(self, key: str, message: str) -> Problem:
        if not self.file or key.partition(".")[0] in self.arguments:
            return Problem("", key, message)
        return Problem(self.file, f"{SECTION}.{key}".rstrip("."), message)

    def refuse(self, key: str, message: str) -> NoReturn:
        raise InputError(self.problem(key, message)) from None


@dataclass(frozen=True)
class Request:
    settings: Projection
    document: dict[str, Any]
    """The settings as plain values."""
    source: Source
    years: range
    plans: list[PlannedScenario]


def _read_file(path: str | os.PathLike[str], stored_curves: Collection[str]) -> dict[str, Any]:
    """The file's [projection], with those of its selectivity curves that the store does not have."""
    name = os.fspath(path)
    document = parse_toml(read_text(as_path(name, "a TOML file"), name, MAX_TOML_BYTES), name)
    if not isinstance(document.get(SECTION), dict):
        raise InputError(Problem(name, SECTION, f"is missing; put the settings under [{SECTION}]"))
    strays = [key for key in document if key not in (SECTION, _CURVES) and "format_version" not in document]
    if strays:  # An assessment's other sections are no mistake.
        raise InputError(Problem(name, strays[0], f"unknown key; put the settings under [{SECTION}]"))
    curves, own = document.get(_CURVES), document[SECTION].get(_CURVES, {})
    if not (isinstance(curves, dict) and isinstance(own, dict)):
        return document[SECTION]
    new = {name: curve for name, curve in curves.items() if name not in stored_curves}
    return document[SECTION] | ({_CURVES: new | own} if new else {})


def _overlaid(general: Any, own: Any) -> Any:
    """A section of [projection], with the keys that a scenario gives for itself."""
    return general.model_copy(update={key: getattr(own, key) for key in own.model_fields_set})


def _plan(name: str, rule: Scenario, settings: Projection, first: int, source: Source) -> PlannedScenario:
    def inherited(key: str) -> Any:
        return getattr(rule if key in rule.model_fields_set else settings, key)

    start = first if inherited("start") is None else inherited("start")
    first_listed = min(rule.periods.keys() - {ALWAYS}, default=start)
    plan = PlannedScenario(
        name,
        rule,
        first_listed,
        inherited("interim"),
        _overlaid(settings.recruitment, rule.recruitment),
        _overlaid(settings.natural_mortality, rule.natural_mortality),
        settings.fleets | {k: _overlaid(settings.fleets.get(k, own), own) for k, own in rule.fleets.items()},
        inherited("allocation"),
        settings.selectivity,
    )
    if start < first:
        source.refuse(
            plan.key("start"), f"{start} is not after the assessment's last year; give {first} or later"
        )
    if first_listed < start:
        source.refuse(plan.key(), f"{first_listed} is before the rule starts; give years from {start}")
    if plan.interim.periods and plan.start == first:
        source.refuse(plan.key("interim"), f"no year is left for it; set start to a year after {first}")
    for year in plan.interim.periods.keys() - {ALWAYS, *range(first, min(plan.start, first + _MOST_YEARS))}:
        source.refuse(plan.key("interim"), f"{year} is not an interim year; give {first} to {plan.start - 1}")
    if rule.rebuild and rule.rebuild.year < plan.start:
        source.refuse(f"{plan.key()}.rebuild.year", f"is before the rule starts; give {plan.start} or later")
    for key, year in plan.years_named():
        if year < first:
            source.refuse(
                plan.key(key), f"{year} is not after the assessment's last year; give {first} or later"
            )
    return plan


def _check_shares(plan: PlannedScenario, years: range, source: Source) -> None:
    """Refuses a change of effort beside shares of the landings.

    Where each fleet's landings are set, its effort is solved for, and cannot be given too.
    """
    for year in years:
        conditions = plan.conditions(year)
        for change in conditions.fleets:
            if change.effort != 1 and change.name in dict(conditions.shares):
                by = "its landings" if isinstance(plan.asked(year)[1], ByFleet) else "the allocation"
                message = f"in {year} this fleet's effort follows from {by}; remove one of the two"
                source.refuse(plan.key(f"fleets.{change.name}.effort"), message)


def _years(settings: Projection, plans: list[PlannedScenario], first: int, source: Source) -> range:
    named = [year for plan in plans for year in (plan.start, *plan.rule.periods)]
    named += [plan.rule.rebuild.year for plan in plans if plan.rule.rebuild]
    named += [year for plan in plans for _, year in plan.years_named()]
    named += [plan.start + (risk.years or 1) - 1 for plan in plans if (risk := plan.rule.average_risk)]
    usual = max(plan.start for plan in plans) + _DEFAULT_YEARS - 1
    end = max(usual, *named) if settings.end is None else settings.end
    if end < max(named):
        source.refuse("end", f"{end} is before {max(named)}, which a scenario needs; give that year or later")
    if end - first >= _MOST_YEARS:
        source.refuse("end", f"{end} is more than {_MOST_YEARS:,} years ahead; give earlier years")
    if settings.replicates * (end - first + 1) * len(plans) > _MOST_REPLICATE_YEARS:
        message = f"replicates × years × scenarios is above {_MOST_REPLICATE_YEARS:,}; ask for fewer of one"
        source.refuse("replicates", message)
    return range(first, end + 1)


def make_request(
    stored: dict[str, Any],
    file: str | os.PathLike[str] | None,
    arguments: dict[str, Any],
    last_year: int,
    stored_curves: Collection[str] = (),
) -> Request:
    """The checked request. A file replaces the `stored` [projection], and arguments replace its keys.

    `recruitment` does so key by key.
    """
    document = stored if file is None else _read_file(file, stored_curves)
    given = {key: plain_values(value) for key, value in arguments.items() if value is not None}
    source = Source(os.fspath(file or TOML_FILE) if document else "", frozenset(given))
    if all(isinstance(table.get("recruitment"), dict) for table in (document, given)):
        given["recruitment"] = document["recruitment"] | given["recruitment"]
    document = document | given
    if document.get("scenarios", {}) == {}:
        document["scenarios"] = {f"f_{name}": rule for name, rule in _DEFAULT_SCENARIOS.items()}
    return request_from(document, source, last_year)


def request_from(document: dict[str, Any], source: Source, last_year: int) -> Request:
    """The checked request for a whole [projection] that has its scenarios."""
    try:
        settings = Projection.model_validate(document)
    except ValidationError as error:
        raise InputError(
            *(source.problem(*complaint) for complaint in complaints(error, document).items())
        ) from None
    plans = [_plan(name, rule, settings, last_year + 1, source) for name, rule in settings.scenarios.items()]
    years = _years(settings, plans, last_year + 1, source)
    for plan in plans:
        _check_shares(plan, years, source)
    return Request(settings, document, source, years, plans)
