"""Works out how well an imported assessment matches BAM, and what any difference does to status."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._formats.bam.benchmarks import listed_current_f, listed_limits, listed_msst
from mcbe._formats.bam.fishing import reported_f
from mcbe._formats.bam.report import Report
from mcbe._importers.bam.audit import unused_terms
from mcbe._importers.bam.compare import compare
from mcbe._importers.bam.draft import Draft
from mcbe._importers.bam.stages import trace
from mcbe._importers.bam.template_check import template_notes
from mcbe._importers.imported import Comparison, Imported, Note, Status
from mcbe._models.catch_age.model import CatchAgeModel
from mcbe._models.catch_age.results import current_f
from mcbe._models.variables import is_by_year_or_age

_SAME_OPTIMUM = 1e-3
_PULL = 0.1
"""A gradient that the rounding of BAM's estimates to seven digits does not give."""


@np.errstate(all="ignore")
def account(
    draft: Draft, assessment: CheckedAssessment, folder: Path, template: Path | None = None
) -> Imported:
    model = CatchAgeModel(assessment)
    estimates = {
        name: draft.estimates[name].value for name in model.parameter_names if name in draft.estimates
    }
    fit = model.evaluate(estimates)
    is_unknown = any(note.key == "benchmarks.msst" for note in draft.notes)
    limit = model.plan.settings.benchmarks.limit if is_unknown else draft.get("benchmarks.limit")
    comparisons, notes = compare(draft, fit.dataset, limit), draft.standing_notes
    is_equal = all(row.agrees for row in comparisons)
    if not is_equal and fit.dataset["numbers"].shape == draft.report.numbers.shape:
        comparisons = trace(draft, model.plan, estimates, fit.dataset, comparisons)
    notes += _about_the_total(draft, comparisons)
    notes += _about_missing_priors(fit.dataset, comparisons)
    if template and is_equal:
        notes += template_notes(template, draft, model)
    # Equal values at one point do not show that the same things are free to move; a refit does.
    refit = model.fit_from(estimates, hessian=False)
    gain = fit.objective - refit.objective
    notes += _about_the_refit(draft, gain, is_equal, Status.of(fit.dataset), Status.of(refit.dataset))
    theirs = _listed_status(draft.report, limit, fit.dataset, model.plan.settings.benchmarks.current_years)
    return Imported(folder, "BAM", tuple(comparisons), tuple(notes), theirs, Status.of(refit.dataset))


def _listed_status(report: Report, name: str, fit: xr.Dataset, current_years: int) -> Status:
    """BAM's status. Where the .rdat lists no current F or MSST, the assessment's rules are applied to its numbers."""
    limit, current, msst = (
        listed_limits(report).get(name),
        listed_current_f(report),
        listed_msst(report, name),
    )
    f_limit, ssb_limit = (limit.f, limit.ssb) if limit else (np.nan, np.nan)
    current = current if np.isfinite(current) else float(current_f(reported_f(report), current_years))
    msst = msst if np.isfinite(msst) else float(fit["msst"] / fit["ssb_limit"]) * ssb_limit
    return Status(float(np.divide(current, f_limit)), float(report.spawners[-1] / msst))


def _about_the_total(draft: Draft, comparisons: list[Comparison]) -> Iterator[Note]:
    differing = [row.quantity for row in comparisons if row.stage == "terms" and not row.agrees]
    if differing == ["objective"] and not draft.edits.changes:
        message = (
            "BAM's objective is not the sum of the terms that it lists, under any weights that it lists."
        )
        yield Note("contradiction", "", message, "terms")
    elif not differing and (terms := unused_terms(draft)):
        yield Note("remark", "", f"BAM lists {', '.join(terms)}, but its objective agrees without them.")


def _about_missing_priors(fit: xr.Dataset, comparisons: list[Comparison]) -> Iterator[Note]:
    """Notes of priors that BAM must have but does not list.

    BAM's estimates are an optimum, so where the rest of the objective pulls at one, a prior holds it.
    """
    differing = {row.quantity for row in comparisons if row.stage in ("terms", "numbers") and not row.agrees}
    if differing - {"objective"} == {"priors"}:
        pulls = fit["gradient"].to_series()
        pulls = pulls[[not is_by_year_or_age(name) for name in pulls.index]].abs()
        if names := pulls[pulls > _PULL].sort_values(ascending=False).index.tolist():
            yield Note(
                "remark", "priors", f"BAM's estimates need priors that mcbe lacks, on {', '.join(names)}"
            )


def _about_the_refit(
    draft: Draft, gain: float, is_equal: bool, before: Status, after: Status
) -> Iterator[Note]:
    has_moved = is_equal and gain > _SAME_OPTIMUM
    is_unexplained = has_moved and not any(note.kind == "doubt" for note in draft.standing_notes)
    for note in draft.assumptions:
        yield replace(note, kind="doubt", stage="terms") if is_unexplained else note
    if has_moved and draft.edits.touch("compatibility.constants"):
        message = (
            f"a fit from BAM's parameters lowers the objective by {gain:.3g}, so what this edit stands for is no "
            "constant; remove it, and give the term or the prior that is missing"
        )
        yield Note("doubt", "compatibility.constants", message, "terms")
    elif is_unexplained:
        cause = (
            "One of the assumptions is therefore wrong, unless ADMB stopped short."
            if draft.assumptions
            else "Either ADMB stopped short, or the template holds something that the .rdat does not show, "
            "such as a deviation of F at its bound."
        )
        changes = [
            abs(after.record.get(name, np.inf) / old - 1) for name, old in before.record.items() if old
        ]
        change = max(changes, default=0)
        message = f"A fit from BAM's parameters lowers the objective by {gain:.3g}, and moves status by {change:.1%}."
        yield Note("remark", "", f"{message} {cause}")
    elif not is_equal and gain <= _SAME_OPTIMUM:
        yield Note(
            "remark", "", "BAM's parameters are also mcbe's optimum, so what differs moves no estimate."
        )
