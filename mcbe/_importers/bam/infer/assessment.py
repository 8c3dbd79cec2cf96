"""Infers a whole assessment, each part from those before it."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mcbe._assessment.schema.settings import FORMAT_VERSION
from mcbe._formats.bam.folder import BamFiles
from mcbe._formats.bam.report import Report
from mcbe._importers.bam.audit import audit, name_leftovers
from mcbe._importers.bam.draft import Draft
from mcbe._importers.bam.infer.benchmarks import infer_benchmarks
from mcbe._importers.bam.infer.compositions import infer_compositions
from mcbe._importers.bam.infer.fleets import infer_fleets, infer_fleets_without_data
from mcbe._importers.bam.infer.growth import infer_growth
from mcbe._importers.bam.infer.indices import infer_indices
from mcbe._importers.bam.infer.initial import infer_initial
from mcbe._importers.bam.infer.likelihoods import infer_likelihoods, infer_multipliers
from mcbe._importers.bam.infer.mortality import infer_natural_mortality
from mcbe._importers.bam.infer.priors import infer_priors
from mcbe._importers.bam.infer.recruitment import infer_recruitment
from mcbe._importers.bam.infer.reproduction import infer_reproduction
from mcbe._importers.bam.infer.selectivity import Selectivities
from mcbe._importers.bam.infer.weights import Weights
from mcbe._importers.edits import Edits


# Most proposals are wrong, and many of those overflow or divide by zero; NaN then matches nothing.
@np.errstate(all="ignore")
def infer_assessment(files: BamFiles, edits: Edits) -> Draft:
    draft = Draft(Report(files), edits)
    _set_heading(draft, files)
    growth = infer_growth(draft)
    weights = Weights(draft, growth)
    m = infer_natural_mortality(draft)
    infer_recruitment(draft, m, infer_reproduction(draft, weights))
    selectivities = Selectivities(draft, growth)
    fleets = infer_fleets(draft, selectivities, weights)
    all_fleets = fleets + infer_fleets_without_data(draft, fleets, selectivities, weights)
    indices = infer_indices(draft, fleets, selectivities, weights)
    compositions = infer_compositions(draft, fleets, indices, selectivities, weights)
    infer_initial(draft, m, fleets, selectivities)
    infer_benchmarks(draft, all_fleets)
    infer_likelihoods(draft, fleets, indices, compositions)
    infer_priors(draft)
    infer_multipliers(draft)
    if draft.get("benchmarks.life_history_years"):
        draft.add_year_after_last()
    _excuse_what_is_not_fitted(draft)
    audit(draft, all_fleets, selectivities.named.values())
    name_leftovers(draft)
    draft.set("ensemble", {"trials": 4000, "seed": 1})
    draft.set("ensemble.bootstrap", ["landings", "discards", "indices", "compositions"])
    return draft


def _excuse_what_is_not_fitted(draft: Draft) -> None:
    """Turns doubts of an index or a composition into remarks if its term does not count, as it changes no result."""
    for section in ("indices", "compositions"):
        for key in (f"{section}.{name}" for name in draft.get(section, {})):
            if (
                draft.get(f"{key}.multiplier") == 0
                or draft.report.like.get(draft.components.get(key, "")) == 0
            ):
                del draft.reported[f"{key}.predicted"]
                is_own = (
                    note.kind == "doubt" and f"{note.key}.".startswith(f"{key}.") for note in draft.notes
                )
                draft.notes = [
                    replace(note, kind="remark") if own else note
                    for note, own in zip(draft.notes, is_own, strict=True)
                ]


def _set_heading(draft: Draft, files: BamFiles) -> None:
    report, file = draft.report, Path(files.rdat_file)
    draft.set("format_version", FORMAT_VERSION)
    draft.set("name", report.info.get("species", "").strip() or file.stem)
    draft.set("description", f"Imported from BAM's {file.name}")
    draft.set("years", report.years[[0, -1]].tolist())
    draft.set("ages", report.ages[[0, -1]].tolist())
    draft.set("units.length", report.info.get("units.length") or "mm")
    for remark in files.remarks:
        draft.remark("", remark)
    if files.par and not report.par:
        draft.remark(
            "", "The .par was not used: its objective is not the .rdat's, so it is from another fit."
        )
