"""Gives each assessment its model."""

import os
import warnings
from importlib import import_module

from mcbe._assessment.assessment import Assessment
from mcbe._assessment.load import as_assessment
from mcbe._errors import AssessmentWarning
from mcbe._models.compiling import announce_compiling
from mcbe._models.fit import Fit
from mcbe._models.protocol import Model

_MODELS = {"catch_age": ("mcbe._catch_age.model", "CatchAgeModel")}


def model_for(assessment: Assessment) -> Model:
    announce_compiling()
    module, name = _MODELS[assessment._settings.model]
    return getattr(import_module(module), name)(assessment)


def fit(assessment: Assessment | str | os.PathLike[str]) -> Fit:
    """Fits the assessment once, from its starting values. Check `converged` on the result."""
    result = model_for(as_assessment(assessment)).fit_base()
    for message in result.warnings:
        warnings.warn(message, AssessmentWarning, stacklevel=2)
    return result
