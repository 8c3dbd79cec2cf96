"""Gathers a closed loop's settings, and hands its rules and scenarios to the projections' own checks."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NoReturn

from pydantic import ValidationError

from mcbe._assessment.findings import TOML_FILE
from mcbe._assessment.limits import MAX_TOML_BYTES
from mcbe._assessment.schema import projection
from mcbe._assessment.schema.loop import ASSESSMENT, PERFECT, SECTION, SHORTCUT, ClosedLoop, Procedure
from mcbe._assessment.schema.projection import CONTROLS, LIMIT, Changes, Rule
from mcbe._assessment.text import parse_toml, read_text
from mcbe._assessment.validation import complaints
from mcbe._ensemble.store.projections import stored_settings
from mcbe._ensemble.store.read import Store
from mcbe._errors import InputError, Problem
from mcbe._models.registry import kind_of
from mcbe._paths import as_path
from mcbe._plain import plain_values
from mcbe._results.projection.settings import Request, Source, request_from

UNCHANGED_TRUTH = "base"
FUNCTION = "advise"
"""The key of a procedure that holds the user's own function. Only an argument can give it."""
_AMOUNTS = {*CONTROLS, "pstar", "preset", "rebuild", "average_risk"}
_USUAL_LAG = 3
_REPLICATES_TO_SOLVE = 2_000
"""What a rule that rests on the whole ensemble, such as a rebuilding F, is solved with."""


def _default_procedures(estimator: str) -> dict[str, dict[str, Any]]:
    assessed = {"estimator": estimator, "every": 5, "lag": _USUAL_LAG}
    return {
        "no_fishing": {"estimator": PERFECT, "f": 0},
        "perfect": {"estimator": PERFECT, "f": LIMIT},
        "pstar_0.3": assessed | {"pstar": 0.3},
        "75_percent": assessed | {"f": "75% limit"},
        "ramp": assessed | {"f": "75% limit", "ramp": [[0.1, 0], [1, 1]]},
    }


@dataclass(frozen=True)
class LoopSource(Source):
    """Where each key came from. The projections' checks call a procedure a scenario, and the years `end`."""

    scenarios_are: str = "scenarios"

    def problem(self, key: str, message: str) -> Problem:
        first, dot, rest = key.partition(".")
        if first == "end":
            message = f"the loop's last year {message.partition(';')[0]}; give more years"
        first = {"scenarios": self.scenarios_are, "end": "years"}.get(first, first)
        if not self.file or first in self.arguments:
            return Problem("", f"{first}{dot}{rest}", message)
        return Problem(self.file, f"{SECTION}.{first}{dot}{rest}".rstrip("."), message)


def _only(table: Mapping[str, Any], keys: Any) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key in keys}


@dataclass(frozen=True)
class LoopRequest:
    """A closed loop's checked settings."""

    settings: ClosedLoop
    document: dict[str, Any]
    """`settings` as plain values."""
    projection: dict[str, Any]
    """What it takes over from [projection]: how recruits come, the new curves, the seed and the highest F."""
    functions: dict[str, Callable[..., Any]]
    """The user's own, by procedure."""
    source: LoopSource
    years: range

    def refuse(self, key: str, message: str) -> NoReturn:
        self.source.refuse(key, message)

    def _projected(self, document: dict[str, Any], source: LoopSource) -> Request:
        general = {"end": self.years[-1], "replicates": 1, **_only(self.projection, ("max_f", "selectivity"))}
        recruitment = self.projection.get("recruitment", {}) | document.get("recruitment", {})
        return request_from(general | document | {"recruitment": recruitment}, source, self.years[0] - 1)

    def truths(self) -> Request:
        """The scenarios, as those of a projection. Its rule only asks that some fleet can land the advice."""
        scenarios = {
            name: _only(keys, Changes.model_fields) | {"landings": 1}
            for name, keys in self.document["scenarios"].items()
        }
        return self._projected(
            _only(self.document, Changes.model_fields) | {"scenarios": scenarios}, self.source
        )

    def rule_of(self, name: str) -> Request:
        """A procedure's rule, as the one scenario of a projection. Its phase-in is the loop's own to do."""
        procedure, keys = self.settings.procedures[name], self.document["procedures"][name]
        start = procedure.start or self.settings.start or self.years[0] - 1 + max(procedure.lag, 1)
        rule = _only(keys, Rule.model_fields.keys() - {"phase_in"}) | {"start": start}
        document: dict[str, Any] = {"scenarios": {name: rule}}
        if interim := _before(self.document.get("interim", {}), start) if start > self.years[0] else {}:
            document["interim"] = interim
        if procedure.rebuild or procedure.average_risk or procedure.one_for_all or is_pooled(procedure):
            document["replicates"] = _REPLICATES_TO_SOLVE
        return self._projected(document, replace(self.source, scenarios_are="procedures"))

    def with_key(self, name: str, key: str, value: Any) -> "LoopRequest":
        """The request, with one key of a procedure set to this value."""
        procedures = self.document["procedures"]
        document = self.document | {"procedures": procedures | {name: procedures[name] | {key: value}}}
        return replace(self, settings=_validated(document, self.source), document=document)


def is_pooled(rule: Rule) -> bool:
    """Whether its P* is a quantile of the ensemble's own OFL."""
    return rule.pstar_of == "ofl" and not rule.ofl_cv


def _before(interim: dict[str, Any], start: int) -> dict[str, Any]:
    """Procedures start in different years, so each takes the interim years that come before its own."""
    cut = {
        key: {year: each for year, each in value.items() if int(year) < start}
        if isinstance(value, dict)
        else value
        for key, value in interim.items()
    }
    return {key: value for key, value in cut.items() if value != {}}


def _validated(document: dict[str, Any], source: LoopSource) -> ClosedLoop:
    try:
        return ClosedLoop.model_validate(document)
    except ValidationError as error:
        raise InputError(*(source.problem(*each) for each in complaints(error, document).items())) from None


def _read_file(path: str | os.PathLike[str]) -> dict[str, Any]:
    name = os.fspath(path)
    document = parse_toml(read_text(as_path(name, "a TOML file"), name, MAX_TOML_BYTES), name)
    if not isinstance(document.get(SECTION), dict):
        raise InputError(
            Problem(name, SECTION, f"is missing; put each procedure under [{SECTION}.procedures.NAME]")
        )
    strays = [key for key in document if key not in (SECTION, projection.SECTION)]
    if strays and "format_version" not in document:  # An assessment's other sections are no mistake.
        raise InputError(Problem(name, strays[0], f"unknown key; put the settings under [{SECTION}]"))
    try:
        projection.Projection.model_validate(own := document.get(projection.SECTION, {}))
    except ValidationError as error:
        faults = complaints(error, own).items()
        raise InputError(*(Source(name, frozenset()).problem(*each) for each in faults)) from None
    return document


def _without_functions(procedures: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Callable[..., Any]]]:
    """The procedures' keys, and their functions. A function without a rule is offered the catch at the limit."""
    tables, functions = {}, {}
    for name, given in procedures.items():
        keys = {FUNCTION: given} if callable(given) else given
        if isinstance(keys, Mapping) and callable(keys.get(FUNCTION)):
            functions[str(name)] = keys[FUNCTION]
            keys = ({} if keys.keys() & _AMOUNTS else {"f": LIMIT}) | _only(keys, keys.keys() - {FUNCTION})
        tables[name] = keys
    return tables, functions


def make_loop_request(
    store: Store, procedures: str | os.PathLike[str] | Mapping[str, Any] | None, arguments: dict[str, Any]
) -> LoopRequest:
    """A file replaces the assessment's [mse], and arguments replace its keys."""
    sections = {name: stored_settings(store, name) for name in (SECTION, projection.SECTION)}
    file, functions = TOML_FILE if sections[SECTION] else "", dict[str, Callable[..., Any]]()
    if isinstance(procedures, Mapping):
        tables, functions = _without_functions(procedures)
        arguments = arguments | {"procedures": tables}
    elif isinstance(procedures, str | os.PathLike):
        file, sections = os.fspath(procedures), sections | _read_file(procedures)
    elif procedures is not None:
        raise InputError(
            "procedures must be a TOML file, or a dict with each one's keys or function by its name"
        )
    given = {key: plain_values(value) for key, value in arguments.items() if value is not None}
    document, source = sections[SECTION] | given, LoopSource(file, frozenset(given))
    if document.get("procedures", {}) == {}:
        document["procedures"] = _default_procedures(
            ASSESSMENT
            if all(kind_of(each.assessment).updater for each in store.pooled.values())
            else SHORTCUT
        )
    if isinstance(scenarios := document.get("scenarios", {}), dict):
        document["scenarios"] = {UNCHANGED_TRUTH: {}} | scenarios
    settings = _validated(document, source)
    for name in functions:
        if settings.procedures[name].estimator == PERFECT:
            source.refuse(f"procedures.{name}", "a function may not see the truth; choose another estimator")
    inherited = _only(sections[projection.SECTION], ("max_f", "selectivity", "seed"))
    recruits = sections[projection.SECTION].get("recruitment", {})
    inherited["recruitment"] = _only(recruits, recruits.keys() - {"multiplier"})
    first = int(store.trials["year"][-1]) + 1
    return LoopRequest(settings, document, inherited, functions, source, range(first, first + settings.years))


def years_between(procedure: Procedure) -> int:
    """The years from one of its assessments to the next."""
    return procedure.every or (1 if procedure.estimator == PERFECT else 5)
