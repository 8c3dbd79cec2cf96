"""Works out how well an imported assessment matches BAM, and what any difference does to status."""

from pathlib import Path

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._formats.bam.benchmarks import listed_status
from mcbe._importers.bam.compare import compare
from mcbe._importers.bam.draft import Draft
from mcbe._importers.imported import Imported, Note, Status
from mcbe._models.catch_age.model import CatchAgeModel

_SAME_OPTIMUM = 1e-3


def account(draft: Draft, assessment: CheckedAssessment, folder: Path) -> Imported:
    model = CatchAgeModel(assessment)
    estimates = {
        name: draft.estimates[name].value for name in model.parameter_names if name in draft.estimates
    }
    fit = model.evaluate(estimates)
    is_unknown = any(note.key == "benchmarks" for note in draft.notes)
    limit = model.plan.settings.benchmarks.limit if is_unknown else draft.get("benchmarks.limit")
    comparisons, notes = compare(draft, fit.dataset, limit), draft.standing_notes
    # Equal values at one point do not show that the same things are free to move; a refit does.
    refit = model.fit_from(estimates, hessian=False)
    gain = fit.objective - refit.objective
    if gain > _SAME_OPTIMUM and all(row.agrees for row in comparisons):
        message = (
            f"A fit from BAM's parameters lowers the objective by {gain:.3g}. Either ADMB stopped short, or the "
            "template holds something that the .rdat does not show, such as a deviation of F at its bound."
        )
        notes.append(Note("remark", "", message))
    theirs = Status(*listed_status(draft.report, limit))
    return Imported(folder, "BAM", tuple(comparisons), tuple(notes), theirs, Status.of(refit.dataset))
