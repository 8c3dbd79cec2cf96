"""Turns a folder with an ADMB template into an assessment, and compares it with ADMB's own fit if that is there."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.findings import TOML_FILE, listed
from mcbe._assessment.folders import write_new_files
from mcbe._assessment.load import assemble, table_in
from mcbe._assessment.toml_text import toml_text
from mcbe._assessment.write import files as files_of
from mcbe._errors import InputError, Problem, warn
from mcbe._formats.par import parse_par
from mcbe._formats.text import Text, with_suffix
from mcbe._importers.edits import Edits, blaming
from mcbe._importers.imported import Comparison, Imported, Note, marked
from mcbe._importers.template.bam import BamMapping, is_bam
from mcbe._importers.template.comments import COMMENTS, HOW_TO_MAP
from mcbe._importers.template.probe import Probe, terms_of, unmapped_document, unmapped_files
from mcbe._models.template import audit
from mcbe._models.template.bootstrap import TemplateBootstrap
from mcbe._models.template.files import TemplateFiles
from mcbe._models.template.kind import TEMPLATE
from mcbe._models.template.model import TemplateModel
from mcbe_admb.data import TemplateData

_BARRIER = 1e-3
"""Some versions of ADMB print the objective with a small barrier for each bound, which is no part of the template."""


def _template_in(source: Path) -> Path:
    if source.is_file() and source.suffix.lower() == ".tpl":
        return source
    templates = with_suffix(source, ".tpl") if source.is_dir() else []
    if len(templates) != 1:
        names = listed(path.name for path in templates) or "none"
        raise InputError(
            Problem(str(source), "", f"needs exactly one .tpl, and has {names}; name the .tpl to import")
        )
    return templates[0]


@np.errstate(all="ignore")  # A candidate expression may be 0/0.
def import_template(source: Path, folder: Path, edits_file: Path | None) -> Imported:
    edits, template = Edits.read(edits_file), _template_in(source)
    document, files = unmapped_document(template), unmapped_files(template)
    terms = terms_of(files.data)
    mapping = BamMapping(files, template.parent, terms) if is_bam(files.data) else None
    probe = mapping.probe if mapping else Probe(files, terms.values())
    document |= mapping.sections if mapping else {}
    if usable := {name: code for name, code in terms.items() if probe.is_number(code)}:
        document["terms"] = usable

    def own_files(settings: Any) -> TemplateFiles:
        return files.changed(settings, None, {})

    assessment = assemble(
        TEMPLATE.format, document, lambda file, _: table_in(template.parent, file), None, None, own_files
    )
    assessment = _checked_whole(edits.applied_to(assessment), edits)
    notes = [note for note in (mapping.notes if mapping else ()) if not edits.touch(note.key)]
    if not (mapping or assessment.document.get("results")):
        notes.append(
            Note(
                "remark", "", f"It can be fitted as it is. For an ensemble, write its mapping in {TOML_FILE}."
            )
        )
    comparisons = _comparisons(template, files.data, probe, notes)
    imported = Imported(folder, "ADMB", tuple(comparisons), tuple(notes))
    text = toml_text(marked(assessment.document, imported) if comparisons else assessment.document, COMMENTS)
    write_new_files(
        files_of(assessment) | {TOML_FILE: text + HOW_TO_MAP * ("results" not in assessment.document)}, folder
    )
    if mapping and mapping.failed_audit:
        warn(audit.warning([f"it should hold that {says}" for says in mapping.failed_audit]))
    return imported


def _checked_whole(assessment: CheckedAssessment, edits: Edits) -> CheckedAssessment:
    """Finds the faults of a user's mapping that only running the template shows, before anything is written."""
    try:
        assert isinstance(assessment.own_files, TemplateFiles)
        TemplateBootstrap(assessment.own_files)
        if any(
            map(edits.touch, ("results", "benchmarks", "population", "terms", "audit", "years", "template"))
        ):
            TemplateModel(assessment).evaluate({})
    except InputError as error:
        raise blaming(edits.file, error) if edits.file else error from None
    return assessment


def _comparisons(template: Path, data: TemplateData, probe: Probe, notes: list[Note]) -> list[Comparison]:
    """ADMB's objective beside mcbe's at the same estimates. Adds a note if its .par is there but cannot be used."""
    paths = [
        path for path in with_suffix(template.parent, ".par") if path.stem.lower() == template.stem.lower()
    ]
    if not paths:
        return []
    try:
        par = parse_par(text := Text.read(paths[0]))
    except InputError as error:
        notes.append(Note("remark", "", f"{paths[0].name} was not compared: {error}"))
        return []
    estimates, is_estimated = np.concatenate(list(par.parameters.values())), data.is_estimated
    if len(estimates) != len(is_estimated):
        counts = f"it has {len(estimates)} numbers, and the template {len(is_estimated)}"
        message = f"{paths[0].name} was not compared: {counts}."
        notes.append(Note("remark", "", message))
        return []
    digits = len(re.findall(r"\d", re.findall(r"value *= *([-+\d.]+)", text.content)[0]))
    printed = 10.0 ** (math.floor(math.log10(abs(par.objective) or 1)) + 1 - digits)
    tolerance = _BARRIER + max(printed, 1e-6 * abs(par.objective))
    return [
        Comparison(
            "objective",
            par.objective,
            probe.objective_at(estimates[is_estimated]),
            tolerance,
            f"that {paths[0].name} is of these data",
        )
    ]
