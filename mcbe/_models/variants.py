"""Variants: sets of keys laid over an assessment. Sensitivity runs and model structures are declared as such."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.edits import with_changes
from mcbe._assessment.findings import TOML_FILE, Findings, suggestion
from mcbe._assessment.overlay import DELETE, overlay
from mcbe._assessment.schema.base import Path
from mcbe._errors import InputError, Problem
from mcbe._models.registry import kind_of

BUILDS_ON = "builds_on"
"""The key by which a variant names the others, one or a list, whose changes come before its own."""
SENSITIVITIES = ("diagnostics", "sensitivities")
BESIDE_THE_FIT = ("agepro", "diagnostics", "projection", "mse", "ensemble")
Edits = Mapping[str, Any]


@dataclass(frozen=True)
class Variant:
    """A changed assessment."""

    assessment: CheckedAssessment
    keys: tuple[str, ...] = ()
    """The dotted keys that were set, by it or by those that it builds on."""
    notes: tuple[str, ...] = ()
    """What else had to go or change, as when a series has no data in the years that are left."""


def leaves(edits: Edits, above: Path = ()) -> Iterator[tuple[Path, Any]]:
    """Each value that is no table, with its place. A step of the place may itself be a dotted key."""
    for key, edit in edits.items():
        if isinstance(edit, Mapping) and edit:
            yield from leaves(edit, (*above, key))
        else:
            yield (*above, key), edit


def variant(
    base: CheckedAssessment, edits: Edits, tables: Mapping[str, pd.DataFrame] | None = None
) -> Variant:
    """The assessment `base` with these keys, and with these tables in place of its files.

    Where `years` is a shorter span and the rest does not yet fit it, the data are cut as a peel cuts them.
    """
    keys = tuple(".".join(map(str, path)) for path, _ in leaves(edits))
    try:
        return Variant(with_changes(base, edits, tables), keys)
    except InputError:
        span, peel = _shorter_span(base, edits), kind_of(base).peel
        if span is None or peel is None:
            raise
    cut = peel(base, span[1], first_year=span[0])
    shorter = replace(cut.assessment(), folder=base.folder)
    return Variant(with_changes(shorter, edits, tables), keys, tuple(cut.notes))


def _shorter_span(base: CheckedAssessment, edits: Edits) -> tuple[int, int] | None:
    """The years that `base` and the edited assessment share, if those are fewer than it has."""
    if (own := base.document.get("years")) is None:
        return None
    given = {key: edit for key, edit in edits.items() if str(key).partition(".")[0] == "years"}
    wanted = overlay({"years": list(own)}, given, base.format.settings).get("years")
    if not (isinstance(wanted, list) and [type(year) for year in wanted] == [int, int]):
        return None
    first, last = max(own[0], wanted[0]), min(own[1], wanted[1])
    return (first, last) if first < last and [first, last] != own else None


def variants(
    base: CheckedAssessment,
    declared: Mapping[str, Edits],
    section: str,
    wanted: Collection[str] | None = None,
    description: str = "",
) -> dict[str, Variant]:
    """The `wanted` variants, by default all, of those that are declared by name under the key `section`.

    Raises one InputError with the problems of them all, each at its key. One without a `description` gets this.
    """
    findings, made, steps = Findings(), {}, dict[str, Variant]()
    for name in declared if wanted is None else wanted:
        place = f"{section}.{name}".lstrip(".")
        if not declared[name].keys() - {"name", "description"}:
            findings.at_key(place, "changes nothing; add the keys to change, or remove it")
        try:
            made[name] = _built(
                base, [declared[each] for each in _ancestry(declared, name, ())], description, steps
            )
        except InputError as error:
            for problem in error.problems:
                if isinstance(problem, Problem) and problem.file == TOML_FILE:
                    findings.at_key(".".join(filter(None, (place, problem.place))), problem.message)
                else:
                    findings.at_key(place, str(problem))
    findings.raise_any()
    return made


def _ancestry(declared: Mapping[str, Edits], name: str, heirs: tuple[str, ...]) -> list[str]:
    """The variants whose changes make this one, in order, each once, and ending with itself."""
    given = declared[name].get(BUILDS_ON, [])
    parents, order = given if isinstance(given, list | tuple) else [given], list[str]()
    for parent in parents:
        if not isinstance(parent, str) or parent not in declared:
            message = f'there is no variant "{parent}"; {suggestion(str(parent), declared.keys() - {name})}'
            raise InputError(Problem(TOML_FILE, BUILDS_ON, message))
        if parent in (*heirs, name):
            circle = " on ".join((*heirs, name, parent))
            raise InputError(Problem(TOML_FILE, BUILDS_ON, f"is circular ({circle}); remove one link"))
        order += _ancestry(declared, parent, (*heirs, name))
    return list(dict.fromkeys([*order, name]))


def _built(
    base: CheckedAssessment, layers: list[Edits], description: str, steps: dict[str, Variant]
) -> Variant:
    """`base` under these layers. `steps` keeps what each run of layers gave, since checking an assessment is slow."""
    built, so_far = Variant(base), ""
    for edits in layers:
        own = {key: edit for key, edit in edits.items() if key != BUILDS_ON}
        if not own and built.assessment.description == description:
            continue
        if (so_far := so_far + f"{id(edits)} ") not in steps:
            step = variant(built.assessment, {"description": description, **own})
            keys = (key for key in (*built.keys, *step.keys) if key not in ("name", "description"))
            steps[so_far] = Variant(step.assessment, tuple(dict.fromkeys(keys)), built.notes + step.notes)
        built = steps[so_far]
    return built


def for_one_fit(assessment: CheckedAssessment) -> CheckedAssessment:
    """The assessment without what a single fit ignores, whose draws and years could contradict a change."""
    edits = dict.fromkeys(BESIDE_THE_FIT, DELETE) | {
        "ensemble": dict.fromkeys(("draws", "filters", "structures", "structure_grid"), DELETE)
    }
    return with_changes(replace(assessment, text=None), edits)


def sensitivity_runs(assessment: CheckedAssessment, wanted: Mapping[str, Edits]) -> dict[str, Variant]:
    """The wanted sensitivity runs, each for one fit. They may build on those that the assessment declares."""
    if not wanted:
        return {}
    findings, section, runs = Findings(), ".".join(SENSITIVITIES), {}
    for name, edits in wanted.items():
        for key in [key for key in edits if key.partition(".")[0] in BESIDE_THE_FIT]:
            message = "a sensitivity run is one fit, which this cannot change; remove it"
            findings.at_key(f"{section}.{name}.{key}", message)
    with findings.going_on():
        declared = {**assessment.settings.diagnostics.sensitivities, **wanted}
        runs = variants(for_one_fit(assessment), declared, section, wanted)
    findings.raise_any()
    return runs
