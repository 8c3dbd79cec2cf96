"""Gives each assessment its model."""

import os
import warnings
from importlib import import_module

from mcbe._assessment.assessment import Assessment
from mcbe._assessment.load import as_assessment
from mcbe._errors import AssessmentWarning, InputError
from mcbe._models.compiling import announce_compiling
from mcbe._models.fit import Fit
from mcbe._models.protocol import Model

_MODELS = {
    "catch_age": ("mcbe._models.catch_age.model", "CatchAgeModel"),
    "production": ("mcbe._models.production.model", "ProductionModel"),
}


def model_for(
    assessment: Assessment, bam: str | os.PathLike[str] | None = None, bam_timeout: float | None = None
) -> Model:
    announce_compiling()
    if bam is not None:
        return import_module("mcbe._models.bam.model").BamModel(assessment, bam, bam_timeout)
    if bam_timeout is not None:
        raise InputError("a time limit for BAM needs the program too: add --bam EXECUTABLE")
    module, name = _MODELS[assessment._settings.model]
    return getattr(import_module(module), name)(assessment)


def fit(assessment: Assessment | str | os.PathLike[str]) -> Fit:
    """Fits the assessment once, from its starting values. Check `converged` on the result."""
    result = model_for(as_assessment(assessment)).fit_base()
    for message in result.warnings:
        warnings.warn(message, AssessmentWarning, stacklevel=2)
    return result
