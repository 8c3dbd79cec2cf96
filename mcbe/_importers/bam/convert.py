"""Turns a BAM run into an assessment folder, and compares the two."""

import tomllib
import warnings
from collections.abc import Iterable, Iterator
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import Any

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.findings import TOML_FILE
from mcbe._assessment.folders import write_new_files
from mcbe._assessment.load import assemble, pick, table_in
from mcbe._assessment.overlay import overlay
from mcbe._assessment.tables.spec import TableSpec
from mcbe._assessment.tables.table import table_text
from mcbe._assessment.write import files
from mcbe._errors import AssessmentWarning, InputError, Problem
from mcbe._formats.bam.folder import read_files
from mcbe._formats.text import with_suffix
from mcbe._importers.bam.account import account
from mcbe._importers.bam.draft import Draft
from mcbe._importers.bam.folder_map import map_text, untouched_import
from mcbe._importers.bam.infer.assessment import infer_assessment
from mcbe._importers.bam.locate import locate_inputs
from mcbe._importers.bam.toml_text import commented_toml
from mcbe._importers.edits import Edits, blaming
from mcbe._importers.imported import Imported, marked
from mcbe._models.bam.placement import DAT_FILE, MAP_FILE
from mcbe._models.catch_age.schema.settings import CatchAgeSettings
from mcbe._models.loading import format_of

_FITTING_CVS = (
    "BAM's files hold only the CVs that it fits with, which understate the uncertainty of landings and "
    "discards. Put the data providers' CVs in the column bootstrap_cv of landings.csv and discards.csv."
)
Faults = list[Problem | str]


def import_bam(source: Path, folder: Path, edits_file: Path | None) -> Imported:
    edits = Edits.read(edits_file)
    run = read_files(source)
    try:
        draft = infer_assessment(run, edits)
    except InputError as error:
        raise (InputError(*error.problems, by_template(source, folder)) if run.template else error) from None
    assessment, faults = _assemble(draft, draft.document, None)
    placements = locate_inputs(draft, assessment.inputs) if assessment else []
    if assessment:
        assessment = edits.applied_to(assessment)
    elif edits_file:  # The edits may be what lets it load.
        document = overlay(deepcopy(draft.document), edits.changes, CatchAgeSettings)
        assessment, new_faults = _assemble(draft, document, edits_file.absolute().parent)
        if blamed := [fault for fault in new_faults if fault not in faults]:
            raise blaming(edits_file, InputError(*blamed))
        faults = new_faults

    if assessment is None:
        raise _unloadable(source, folder, faults)
    assessment = _tidied(assessment, draft)
    imported, texts = account(draft, assessment, folder, run.template), files(assessment)
    texts[TOML_FILE] = commented_toml(marked(assessment.document, imported), draft, imported.notes)
    try:
        assemble(assessment.format, tomllib.loads(texts[TOML_FILE]), lambda name, _: pick(texts, name), None)
    except InputError as error:
        raise _unloadable(source, folder, error.problems) from None
    if len(draft.report.dat.values):
        texts[DAT_FILE] = draft.report.dat.text.content
    texts[MAP_FILE] = map_text(draft, placements, texts)
    for path in untouched_import(folder, draft) if edits_file else ():
        path.unlink()
    write_new_files(texts, folder)
    warnings.warn(_FITTING_CVS, AssessmentWarning, stacklevel=3)
    return imported


def by_template(source: Path, folder: Path) -> str:
    """What to do when inference fails. Its last line is the command."""
    run = source if source.is_dir() else source.parent
    needs = "" if with_suffix(run, ".tpl") else f"put BAM's .tpl and .dat in {run}, and "
    return f'Or {needs}run the template as it is written:\nmcbe import "{run}" -o "{folder}" --model template'


def _unloadable(source: Path, folder: Path, faults: Iterable[Problem | str]) -> InputError:
    message = (
        "the inferred assessment would not load, so nothing was written; correct these keys with --edits"
    )
    return InputError(Problem(str(source), "", message), *faults, by_template(source, folder))


def _assemble(
    draft: Draft, document: dict[str, Any], beside: Path | None
) -> tuple[CheckedAssessment | None, Faults]:
    def source(name: str, spec: TableSpec) -> str:
        if name in draft.tables:
            table = draft.tables[name]
            return table_text(table[table[spec.keys[0]].isin(spec.names)] if spec.names else table)
        if beside is None:
            raise InputError(Problem(name, "", "BAM's files hold nothing for this table"))
        return table_in(beside, name)

    try:
        return assemble(format_of(document), document, source, None), []
    except InputError as error:
        return None, list(error.problems)


def _tidied(assessment: CheckedAssessment, draft: Draft) -> CheckedAssessment:
    """The assessment without what edits made needless.

    They may have put a formula in the place of an inferred column, and real CVs in that of stand-ins.
    """
    named, tables = {"year", "age", *_texts(assessment.document)}, dict(assessment.tables)
    for file in {"at_age.csv", "at_age_by_year.csv"} & draft.tables.keys() & tables.keys():
        kept = [column for column in tables[file] if column in named]
        if set(kept) - {"year", "age"}:
            tables[file] = tables[file][kept]
    for block in filter(None, (assessment.inputs.blocks.get(f"{key}.cv") for key in draft.without_cvs)):
        table = tables[block.file] = tables[block.file].copy()
        table.loc[block.rows, "bootstrap_cv"] = table.loc[block.rows, "cv"]
    return replace(assessment, tables=tables)


def _texts(node: Any) -> Iterator[str]:
    if isinstance(node, str):
        yield node
    for item in node.values() if isinstance(node, dict) else ():
        yield from _texts(item)
