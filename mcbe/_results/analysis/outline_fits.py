"""Fits several assessments on the workers, and keeps the outline of each."""

from collections.abc import Sequence

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._ensemble.run.compute import Compute, connect
from mcbe._models.base_fit import base_fit
from mcbe._models.registry import model_for
from mcbe._results.analysis.limits import restate
from mcbe._results.analysis.side_by_side import Outline, outline
from mcbe._results.diagnostics.refits import attempt, record

Limits = tuple[str | None, float | str | None]
"""The F limit and the MSST to read status against; None keeps an assessment's own."""


def _fit(limits: Limits, work: tuple[CheckedAssessment, bool]) -> Outline:
    assessment, with_cautions = work

    def fit() -> Outline:
        model = model_for(assessment)
        result = base_fit(model) if with_cautions else model.fit_base()
        about = {"n_parameters": result.n_parameters, "notes": "\n".join(result.warnings)}
        if not result.converged:
            return record(result) | about
        dataset = result.dataset if limits == (None, None) else restate(result.dataset, *limits)
        return outline(dataset) | about | {"converged": True}

    return attempt(fit)


def outline_fits(
    given: Sequence[CheckedAssessment],
    made: Sequence[CheckedAssessment],
    compute: Compute,
    progress: bool,
    limits: Limits = (None, None),
) -> list[Outline]:
    """Fits each from its starting values, as `mcbe.fit` does. One that fails has its reason in `failure`.

    Those that the user has `given` come first, and have all their cautions in `notes`. Those that mcbe has `made`
    have only the fit's own.
    """
    work = [(assessment, position < len(given)) for position, assessment in enumerate([*given, *made])]
    with connect(compute, progress=progress) as pool:
        return pool.map(
            _fit, limits, work, unit="fits", prepare=model_for(given[0]).warm_up, progress=progress
        )
