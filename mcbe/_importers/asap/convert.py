"""Turns an ASAP 3 input file into an assessment folder, and compares it with any results beside it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.toml_text import toml_text
from mcbe._assessment.write import write
from mcbe._errors import AssessmentWarning, InputError, Problem
from mcbe._formats.asap.contents import WHOLE_YEAR, AsapInput
from mcbe._formats.asap.folder import AsapFiles, read_files
from mcbe._importers.asap import population, selectivity, series
from mcbe._importers.asap.compare import compare, listed_status
from mcbe._importers.asap.draft import PRIORS, Draft, plain
from mcbe._importers.asap.estimates import from_par, from_rdat
from mcbe._importers.edits import Edits
from mcbe._importers.imported import Imported, Status, marked
from mcbe._models.catch_age.model import CatchAgeModel
from mcbe._models.catch_age.schema.settings import CatchAgeSettings
from mcbe._models.loading import build

_F_CAP_MULTIPLIER = 1000
_RESAMPLING = (
    "ASAP's file has only effective sample sizes, so the bootstrap resamples that many fish from each age composition "
    "(the column fish), and each catch and index by the CV that it is fitted with. Lambdas do not change either."
)
_LIMITS = (
    "ASAP's file names no limits. These are usual in the US Northeast: F40%, and half of the spawners that it leaves "
    "at the mean recruitment of all years. Put in your stock's own."
)
_COMMENTS = {
    "weight": "ASAP has no units. Its numbers are taken as thousands of fish, its weights as kg and its catches as "
    "tonnes. Other units change the labels, but no fit and no status.",
    "recruitment": "As in ASAP, the curve has the last year's unfished spawners per recruit, and no bias correction.",
    "initial": "The first year's numbers start from ASAP's guesses, in fish.",
    "selectivity": "The fleets' blocks, then the indices' curves. A lambda divides a prior's variance.",
    "compositions": _RESAMPLING,
    "benchmarks": f"{_LIMITS} Like ASAP's, they rest on the last year's life history; "
    "life_history_years = [first, last] averages it, in projections too.",
    "agepro": "The numbers at age that `mcbe export` writes for AGEPRO, as ASAP's MCMCnyear_opt and fillR_opt ask.",
    "compatibility": "These match ASAP's digits. The constants change no estimate.",
}


def draft_of(given: AsapInput) -> Draft:
    draft, file = Draft(given), Path(given.file)
    draft.document |= {
        "name": given.title or (file.absolute().parent.name if file.stem.lower() == "asap3" else file.stem),
        "description": f"Imported from the ASAP input file {file.name}.",
        "years": [given.years[0], given.years[-1]],
        "ages": [1, len(draft.ages)],
        "penalties": {"fleet_f_above": given.highest_f, "fleet_f_multiplier": _F_CAP_MULTIPLIER},
        "compatibility": {"index_epsilon": 0, "composition_epsilon": series.LEAST_PROPORTION},
    }
    draft.terms |= {PRIORS: [PRIORS], "F cap": ["penalties.fleet_f"]}
    population.add_life_history(draft)
    population.add_recruitment(draft)
    population.add_first_year(draft)
    selectivity.add_blocks(draft)
    for name, fleet in zip(draft.fleet_names, given.fleets, strict=True):
        series.add_fleet(draft, name, fleet)
    for name, index in zip(draft.index_names, given.indices, strict=True):
        series.add_index(draft, name, index)
    population.add_benchmarks(draft)
    population.add_agepro(draft)
    draft.write_columns()
    constants = {term: plain(constant) for term, constant in draft.constants.items() if constant}
    draft.document["compatibility"] |= {"estimate_f_of_zero_catch": True, "constants": constants}
    order = ["format_version", "name", "description", "years", "ages", "tables", "weight"]
    draft.document = {
        key: draft.document[key] for key in (*order, *CatchAgeSettings.model_fields) if key in draft.document
    }
    _add_remarks(draft)
    return draft


def _add_remarks(draft: Draft) -> None:
    given = draft.given
    draft.note("remark", "benchmarks", _LIMITS)
    if given.reported_weighting > 1:
        message = (
            "ASAP weights its benchmarks' F by one year's survival at each age. The table below does too; elsewhere "
            "mcbe weights them as it does the last year's F, so that their ratio is ASAP's ratio of apical F."
        )
        draft.note("remark", "benchmarks.reported_f", message)
    if given.unused_indices:
        draft.note(
            "remark", "", f"Left out, since the file does not use them: {', '.join(given.unused_indices)}."
        )
    if given.has_projections:
        draft.note("remark", "", "ASAP's projections are left out. Give scenarios under [projection].")
    if given.ignores_guesses:
        message = "the file tells ASAP to ignore its guesses, even of fixed parameters. Here they are used."
        draft.note("doubt", "", message)


def _warn_of_months(given: AsapInput) -> None:
    if odd := [f"{index.name} ({index.month:g})" for index in given.indices if WHOLE_YEAR != index.month < 1]:
        message = (
            f"{given.file}: the month of {', '.join(odd)} looks like a fraction of a year, but ASAP counts months from "
            "1, and so puts the survey before 1 January. The import does the same. If fractions were meant, give them "
            "as indices.NAME.timing."
        )
        warnings.warn(message, AssessmentWarning, stacklevel=4)


def checked(draft: Draft) -> CheckedAssessment:
    try:
        return build(draft.document, draft.tables)
    except InputError as error:
        faults = (
            Problem(draft.given.file, "", f"it makes an assessment that mcbe refuses ({fault})")
            for fault in error.problems
        )
        raise InputError(*faults) from None


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Turns a failure to read results into an error. They are found by name and shape, so another run's fail so."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
        message = (
            "is damaged, or is not from this input file; rerun ASAP, or move it away to import the .dat alone"
        )
        raise InputError(Problem(str(path), "", message)) from None


def estimates(draft: Draft, files: AsapFiles) -> dict[str, float]:
    """ASAP's estimates, from the .par or else the .rdat. They include parameters that are fixed."""
    with _reading(files.paths[".par" if files.par else ".rdat"]):
        theirs = from_par(files.par, draft) if files.par else from_rdat(files.rdat or {}, draft)
        return theirs.named(draft)


def _account(draft: Draft, files: AsapFiles, assessment: CheckedAssessment, folder: Path) -> Imported:
    imported = Imported(folder, "ASAP", (), tuple(draft.notes))
    if not (files.par or files.rdat):
        return imported
    model, listed = CatchAgeModel(assessment), estimates(draft, files)
    parameters = {name: listed[name] for name in model.parameter_names if name in listed}
    with np.errstate(all="ignore"):  # Damaged estimates overflow, and the comparison shows that.
        fit = model.evaluate(parameters).dataset
    if (fit.sizes["year"], fit.sizes["age"]) != draft.given.biology.m.shape:
        draft.note("doubt", "years, ages", "the edits change these, so nothing could be compared with ASAP.")
        return replace(imported, notes=tuple(draft.notes))
    with _reading(files.paths.get(".rdat") or files.paths[".par"]):
        status = listed_status(draft, files, model.plan.settings.benchmarks.limit)
        imported = replace(imported, comparisons=tuple(compare(draft, files, fit)), original_status=status)
    if not imported.agrees:
        fit = model.fit_from(parameters, hessian=False).dataset
    return replace(imported, refitted_status=Status.of(fit))


def import_asap(source: Path, folder: Path, edits_file: Path | None) -> Imported:
    edits, files = Edits.read(edits_file), read_files(source)
    draft = draft_of(files.given)
    assessment = edits.applied_to(checked(draft))
    imported = _account(draft, files, assessment, folder)
    has_record = imported.comparisons or not imported.agrees
    document = marked(assessment.document, imported) if has_record else assessment.document
    write(replace(assessment, text=toml_text(document, _COMMENTS, draft.remarks)), folder)
    _warn_of_months(files.given)
    if "compositions" in document:
        warnings.warn(_RESAMPLING, AssessmentWarning, stacklevel=3)
    return imported
