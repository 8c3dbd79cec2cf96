"""The one list of models."""

import os
from pkgutil import resolve_name

import xarray as xr

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.findings import TOML_FILE, suggestion
from mcbe._errors import InputError, Problem
from mcbe._models.kind import ModelKind, with_kernels
from mcbe._models.protocol import Model

DEFAULT_MODEL = "catch_age"
MODELS: dict[str, ModelKind | str] = {
    "catch_age": "mcbe._models.catch_age.kind:CATCH_AGE",
    "production": "mcbe._models.production.kind:PRODUCTION",
}
"""By the name that `model` gives in assessment.toml: each declaration, or where to import it from."""


def kind_named(name: object) -> ModelKind:
    if not isinstance(name, str) or name not in MODELS:
        raise InputError(Problem(TOML_FILE, "model", f'"{name}" is unknown; {suggestion(str(name), MODELS)}'))
    return resolve_name(kind) if isinstance(kind := MODELS[name], str) else kind


def kind_of(source: CheckedAssessment | xr.Dataset) -> ModelKind:
    """Of an assessment, or of results: trials, a fit, projections or diagnostics."""
    if isinstance(source, CheckedAssessment):
        return kind_named(source.settings.model)
    # The first release did not name the model in its results, but had only these two.
    return kind_named(source.attrs.get("model") or ("catch_age" if "recruits" in source else "production"))


def model_for(
    assessment: CheckedAssessment, bam: str | os.PathLike[str] | None = None, bam_timeout: float | None = None
) -> Model:
    """`bam` is a compiled BAM, to do the fits in place of the assessment's own model."""
    if bam is not None:
        return with_kernels("mcbe._models.bam.model:BamModel")(assessment, bam, bam_timeout)
    if bam_timeout is not None:
        raise InputError("a time limit for BAM needs the program too: add --bam EXECUTABLE")
    return kind_of(assessment).model(assessment)
