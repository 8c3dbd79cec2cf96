"""Turns a BAM run into an assessment folder, and compares the two."""

import warnings
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import Any

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.findings import TOML_FILE
from mcbe._assessment.folders import write_new_files
from mcbe._assessment.load import assemble, table_in
from mcbe._assessment.overlay import overlay
from mcbe._assessment.tables.spec import TableSpec
from mcbe._assessment.tables.table import table_text
from mcbe._assessment.text import parse_toml, read_toml
from mcbe._errors import AssessmentWarning, InputError, Problem
from mcbe._formats.bam.folder import read_files
from mcbe._importers.bam.compare import compare
from mcbe._importers.bam.draft import Draft
from mcbe._importers.bam.folder_map import map_text, untouched_import
from mcbe._importers.bam.infer.assessment import infer_assessment
from mcbe._importers.bam.locate import locate_inputs
from mcbe._importers.bam.toml_text import commented_toml
from mcbe._importers.imported import Comparison, Imported, Note
from mcbe._models.bam.placement import DAT_FILE, MAP_FILE, Placement
from mcbe._models.catch_age.model import CatchAgeModel
from mcbe._models.catch_age.schema.settings import CatchAgeSettings
from mcbe._models.loading import format_of

_SAME_OPTIMUM = 1e-3
_FITTING_CVS = (
    "BAM's files hold only the CVs that it fits with, which understate the uncertainty of landings and "
    "discards. Put the data providers' CVs in the column bootstrap_cv of landings.csv and discards.csv."
)


def import_bam(source: Path, folder: Path, edits_file: Path | None) -> Imported:
    edits = read_toml(edits_file)[0] if edits_file else {}
    draft = infer_assessment(read_files(source))
    files = {name: table_text(table) for name, table in draft.tables.items()}
    assessment, faults = _assemble(draft.document, dict(files), None)
    placements = locate_inputs(draft, assessment.inputs) if assessment else []
    draft.notes += _unlocated(draft, assessment, placements)

    document = overlay(deepcopy(draft.document), edits, CatchAgeSettings)
    if edits_file:
        assessment, new_faults = _assemble(document, files, edits_file.absolute().parent)
        if blamed := [_in_edits(fault, edits_file) for fault in new_faults if fault not in faults]:
            raise InputError(*blamed)
        faults = new_faults
    edited = list(_keys(edits))
    notes = [note for note in draft.notes if not any(_is_within(key, note.key) for key in edited)]
    notes += [Note("doubt", "", f"the folder does not load yet: {fault}") for fault in faults]

    files = {name: files[name] for name in (assessment.tables if assessment else files)}
    files[TOML_FILE] = commented_toml(document, draft, notes)
    if assessment:
        assessment, _ = _assemble(parse_toml(files[TOML_FILE], TOML_FILE), files, None)
        assert assessment is not None
    comparisons, remarks = _compare(draft, assessment) if assessment else ([], [])
    if len(draft.report.dat.values):
        files[DAT_FILE] = draft.report.dat.text.content
    files[MAP_FILE] = map_text(draft, placements, files)
    for path in untouched_import(folder, draft) if edits_file else ():
        path.unlink()
    write_new_files(files, folder)
    warnings.warn(_FITTING_CVS, AssessmentWarning, stacklevel=3)
    return Imported(folder, "BAM", tuple(comparisons), tuple(notes + remarks))


def _assemble(
    document: dict[str, Any], files: dict[str, str], beside: Path | None
) -> tuple[CheckedAssessment | None, list[Problem | str]]:
    """Leaves in `files` each table as it was read: a new one from `beside`, and none of a deleted series."""

    def source(name: str, spec: TableSpec) -> str:
        if name not in files:
            if beside is None:
                raise InputError(Problem(name, "", "BAM's files hold nothing for this table"))
            files[name] = table_in(beside, name)
        elif spec.names:
            header, *rows = files[name].splitlines(keepends=True)
            files[name] = header + "".join(row for row in rows if row.partition(",")[0] in spec.names)
        return files[name]

    try:
        return assemble(format_of(document), document, source, None), []
    except InputError as error:
        return None, list(error.problems)


def _in_edits(fault: Problem | str, edits_file: Path) -> Problem | str:
    if isinstance(fault, Problem) and fault.file == TOML_FILE:
        return replace(fault, file=str(edits_file))
    return fault


def _keys(table: dict[str, Any]) -> Iterator[str]:
    for key, item in table.items():
        yield from (f"{key}.{rest}" for rest in _keys(item)) if isinstance(item, dict) else [key]


def _is_within(edited: str, noted: str) -> bool:
    """An edit settles a note on its own key, on a table that holds it, or on one that it deletes."""
    is_about_priors = noted == "priors" and ".prior" in edited
    return is_about_priors or f"{edited}.".startswith(f"{noted}.") or noted.startswith(f"{edited}.")


def _unlocated(draft: Draft, assessment: CheckedAssessment | None, placements: list[Placement]) -> list[Note]:
    if assessment is None or not len(draft.report.dat.values):
        return []
    placed = {name for placement in placements for name in placement.powers}
    data = [name for name in assessment.inputs.blocks if name.endswith(".observed")]
    missing = ", ".join(name.removesuffix(".observed") for name in data if name not in placed)
    message = f"The .dat does not hold the .rdat's data of {missing}, so BAM itself cannot fit draws of them."
    return [Note("remark", "", message)] if missing else []


def _compare(draft: Draft, assessment: CheckedAssessment) -> tuple[list[Comparison], list[Note]]:
    model = CatchAgeModel(assessment)
    estimates = {
        name: draft.estimates[name].value for name in model.parameter_names if name in draft.estimates
    }
    fit = model.evaluate(estimates)
    is_unknown = any(note.key == "benchmarks" for note in draft.notes)
    limit = model.plan.settings.benchmarks.limit if is_unknown else draft.get("benchmarks.limit")
    comparisons = compare(draft, fit.dataset, limit)
    # Equal values at one point do not show that the same things are free to move; a refit does.
    gain = (
        fit.objective - model.fit_from(estimates).objective if all(row.agrees for row in comparisons) else 0
    )
    message = (
        f"A fit from BAM's parameters lowers the objective by {gain:.3g}. Either ADMB stopped short, or the "
        "template holds something that the .rdat does not show, such as a deviation of F at its bound."
    )
    return comparisons, [Note("remark", "", message)] if gain > _SAME_OPTIMUM else []
