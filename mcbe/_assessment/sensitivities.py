"""The changed assessments that [diagnostics.sensitivities] declares."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.edits import with_changes
from mcbe._assessment.findings import TOML_FILE, Findings
from mcbe._assessment.overlay import DELETE
from mcbe._errors import InputError, Problem

_BESIDE_THE_FIT = ("diagnostics", "projection", "ensemble")
_KEY = "diagnostics.sensitivities"


def for_one_fit(assessment: CheckedAssessment) -> CheckedAssessment:
    """Without what a single fit ignores, whose draws and years could contradict a change."""
    edits = {"diagnostics": DELETE, "projection": DELETE, "ensemble": {"draws": DELETE, "filters": DELETE}}
    return with_changes(replace(assessment, text=None), edits)


def sensitivity_runs(
    assessment: CheckedAssessment, declared: Mapping[str, Mapping[str, Any]]
) -> dict[str, CheckedAssessment]:
    """Raises InputError with the problems of all the runs."""
    if not declared:
        return {}
    base, findings, runs = for_one_fit(assessment), Findings(), {}
    for name, edits in declared.items():
        place = f"{_KEY}.{name}"
        for key in [key for key in edits if key.partition(".")[0] in _BESIDE_THE_FIT]:
            findings.at_key(
                f"{place}.{key}", "a sensitivity run is one fit, which this cannot change; remove it"
            )
        if not edits.keys() - {"name", "description"}:
            findings.at_key(place, "changes nothing; add the keys to change, or remove it")
        try:
            runs[name] = with_changes(base, {"description": "", **edits})
        except InputError as error:
            for problem in error.problems:
                _note(findings, place, problem)
    findings.raise_any()
    return runs


def _note(findings: Findings, place: str, problem: Problem | str) -> None:
    if isinstance(problem, Problem) and problem.file == TOML_FILE:
        findings.at_key(".".join(filter(None, (place, problem.place))), problem.message)
    else:
        findings.at_key(place, str(problem))
