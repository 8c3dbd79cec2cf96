"""Whether a template's results follow from each other, so that mcbe may project from its arrays."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.findings import TOML_FILE
from mcbe._errors import InputError, Problem
from mcbe._models.fit import ModelFit
from mcbe._models.protocol import Floats
from mcbe._models.template.schema import TemplateSettings

TOLERANCE = 1e-3
"""The largest relative difference between two things that should be equal."""
MISFIT = "equilibrium_misfit"
NOTE = "audit"
_TRIALS_JUDGED = 200


def relative_difference(left: Floats, right: Floats) -> Floats:
    size = np.maximum(abs(left), abs(right))
    return abs(left - right) / np.where(size > 0, size, 1.0)


def failures(settings: TemplateSettings, sides: dict[str, Floats], fit: xr.Dataset) -> Iterator[str]:
    """What a fit contradicts. `sides` has the value of each side of each identity, by its key."""
    for name, identity in settings.audit.items():
        left, right = (sides[f"audit.{name}.{side}"] for side in ("left", "right"))
        if left.shape != right.shape:
            raise InputError(
                Problem(TOML_FILE, f"audit.{name}", "its two sides differ in shape; correct one")
            )
        if (difference := relative_difference(left, right).max()) > TOLERANCE:
            yield f"it should hold that {identity.says}, but the two differ by up to {difference:.1%}"
    if MISFIT in fit and not (misfit := float(fit[MISFIT])) <= TOLERANCE:
        yield f"its arrays at age under [population] miss its own equilibrium by {misfit:.1%}"


def warning(failed: list[str]) -> str:
    return (
        f"The template fails its audit: {'; and '.join(failed)}. It is run as written, so look for a slip in it or in "
        "the mapping. mcbe will not project from it."
    )


def gives_own_equilibrium(results: xr.Dataset) -> bool:
    """Whether these trials, or this fit, have arrays at age that give the template's own equilibrium."""
    if MISFIT not in results:
        return False
    misfits = results[MISFIT].isel(trial=slice(_TRIALS_JUDGED), missing_dims="ignore").values.ravel()
    return bool((misfits > TOLERANCE).sum() <= (misfits <= TOLERANCE).sum())


def for_projection(
    assessment: CheckedAssessment, base: ModelFit, _: Any
) -> Callable[[xr.Dataset], xr.Dataset]:
    """Refuses a template that has no arrays at age, or whose arrays cannot be trusted."""
    if MISFIT not in base.dataset:
        message = (
            "is missing, and projections need the template's arrays at age; map them there, and run again"
        )
        raise InputError(Problem(TOML_FILE, "population", message))
    if failed := base.note(NOTE).get("failed"):
        message = (
            f"fails its audit, so it is not projected: {'; and '.join(failed)}. Correct it, and run again"
        )
        raise InputError(Problem(assessment.document["template"], "", message))
    return lambda trials: trials
