"""Checks an assessment and says what it holds."""

import textwrap
from collections.abc import Iterator
from typing import cast

from mcbe._assessment.schema.ensemble import Ensemble
from mcbe._ensemble.store.filters import check_filters
from mcbe._errors import warn
from mcbe._models.assessment import AnyAssessment, checked
from mcbe._models.protocol import Model, Refitter
from mcbe._models.registry import kind_of_model, model_for
from mcbe._models.structures import about_structure, structures_of
from mcbe._models.variants import sensitivity_runs

_WIDTH = 100


def check(assessment: AnyAssessment) -> str:
    """Check an assessment without fitting it, and describe what it holds.

    An InputError lists every problem that is found. Doubtful data get an AssessmentWarning.

    Parameters
    ----------
    assessment
        An Assessment, or anything that `mcbe.load` takes.

    Returns
    -------
    str
        What `mcbe check` prints.

    Examples
    --------
    >>> mcbe.check("amberjack").splitlines()[-1]
    'No problems found.'
    """
    assessment = checked(assessment)
    model = model_for(assessment)
    check_filters(assessment, model.layout)
    settings = assessment.settings
    runs = sensitivity_runs(assessment, settings.diagnostics.sensitivities)
    structures = structures_of(assessment)
    for name, structure in structures.items():
        with about_structure(name):
            check_filters(structure.assessment, model_for(structure.assessment).layout)
    sections: dict[str, list[str]] = {}
    for heading, line in (
        *assessment.format.describe(settings, assessment.tables),
        ("Model", f"{_count_of_parameters(model)} estimated parameters"),
        *_describe_ensemble(settings.ensemble),
        *(("Structures", f"{name}  weight {structure.weight:.3g}") for name, structure in structures.items()),
        *(
            ("Sensitivity runs", f"{name}  {run.assessment.description}".strip())
            for name, run in runs.items()
        ),
    ):
        sections.setdefault(heading, []).append(f"  {line}")
    parts = [[assessment.name, *textwrap.wrap(assessment.description, _WIDTH)]]
    said = [*assessment.cautions]
    changed = {f"Sensitivity run {name}": run.assessment for name, run in runs.items()}
    changed |= {f"Structure {name}": structure.assessment for name, structure in structures.items()}
    for label, own in changed.items():
        said += [f"{label}: {text}" for text in own.cautions if text not in assessment.cautions]
    warn(*said)
    cautions = [f"  {message}" for message in said]
    parts += [[heading, *lines] for heading, lines in sections.items()]
    verdict = ["No errors found, but take care:", *cautions] if cautions else ["No problems found."]
    return "\n\n".join("\n".join(part) for part in [*parts, verdict])


def _count_of_parameters(model: Model) -> int:
    """The number that a fit reports, in which deviations that sum to zero count one less than their years."""
    if kind_of_model(model).refits:
        return cast(Refitter, model).evaluate({}).n_parameters
    return len(model.layout.coordinates["parameter"][1])


def _describe_ensemble(ensemble: Ensemble) -> Iterator[tuple[str, str]]:
    yield "Ensemble", f"{ensemble.trials:,} trials, seed {ensemble.seed}"
    resampled = ", ".join(ensemble.bootstrap) or "none"
    yield (
        "Ensemble",
        f"{ensemble.method}: {'no data are resampled' if ensemble.method == 'posterior' else resampled}",
    )
    for name, draw in ensemble.draws.items():
        terms = draw.model_dump(
            exclude={"input", "distribution", "multiply", "covariance"}, exclude_none=True
        )
        verb = "multiplies" if draw.multiply else "replaces"
        details = "".join(f", {key} {value}" for key, value in terms.items())
        yield "Draws", f"{name} {verb} {', '.join(draw.input)}: {draw.distribution}{details}"
    filters = ensemble.filters
    yield "Trials are kept with", f"a largest gradient of at most {filters.max_gradient:g}"
    if filters.positive_definite_hessian:
        yield "Trials are kept with", "a positive definite Hessian"
    for name in filters.away_from_bounds:
        which = "every parameter" if name == "*" else name
        yield "Trials are kept with", f"{which} {filters.bound_margin:.1%} of its range from its bounds"
    for name, limits in filters.ranges.items():
        ends = [f"{side} {end:g}" for side, end in limits.model_dump(exclude_none=True).items()]
        yield "Trials are kept with", f"{name} {' and '.join(ends)}"
    for name, (lower, upper) in filters.quantiles.items():
        yield "Trials are kept with", f"{name} between its {lower:g} and {upper:g} quantiles"
