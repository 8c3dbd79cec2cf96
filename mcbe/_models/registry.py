"""The one list of models."""

import os
from dataclasses import replace
from pkgutil import resolve_name

import xarray as xr

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.findings import TOML_FILE, suggestion
from mcbe._assessment.peel import Peel
from mcbe._errors import InputError, Problem
from mcbe._models.kind import ModelKind
from mcbe._models.protocol import Model

DEFAULT_MODEL = "catch_age"
MODELS: dict[str, ModelKind | str] = {
    "catch_age": "mcbe._models.catch_age.kind:CATCH_AGE",
    "production": "mcbe._models.production.kind:PRODUCTION",
    "template": "mcbe._models.template.kind:TEMPLATE",
}
"""Each model's declaration, or where to import it from, by the name that `model` gives in assessment.toml."""
ENGINES = {"bam": "mcbe._models.bam.kind:COMPILED_BAM"}
"""The other programs that can make an assessment's fits, by the name that their model gives as its `engine`."""
SEVERAL_STRUCTURES, SEVERAL_MEASURES = "pooled_structures", "mixes_stock_measures"
"""The attributes of trials that pool several structures: how many, and whether some count spawners and some biomass."""


def kind_named(name: object) -> ModelKind:
    if not isinstance(name, str) or name not in MODELS:
        raise InputError(Problem(TOML_FILE, "model", f'"{name}" is unknown; {suggestion(str(name), MODELS)}'))
    return resolve_name(kind) if isinstance(kind := MODELS[name], str) else kind


def kind_of(source: CheckedAssessment | xr.Dataset) -> ModelKind:
    """The abilities of an assessment's model, or of the one behind some trials, a fit, projections or diagnostics."""
    if isinstance(source, CheckedAssessment):
        kind = kind_named(source.settings.model)
    else:  # The first release did not name the model in its results, but had only these two.
        kind = kind_named(
            source.attrs.get("model") or ("catch_age" if "recruits" in source else "production")
        )
    if isinstance(source, xr.Dataset) and SEVERAL_STRUCTURES in source.attrs:
        # Each structure has its own curves, so only its own trials can be worked on.
        measure = "stock size" if source.attrs[SEVERAL_MEASURES] else kind.stock_measure
        return replace(kind, equilibria=None, projector=None, bias_corrected=(), stock_measure=measure)
    return kind.narrowed(kind, source)


def kind_of_model(model: Model) -> ModelKind:
    """The abilities of a model that has been made, which may be another program's."""
    engine = getattr(model, "engine", None)
    return resolve_name(ENGINES[engine]) if engine else kind_of(model.assessment)


def model_for(
    assessment: CheckedAssessment, bam: str | os.PathLike[str] | None = None, bam_timeout: float | None = None
) -> Model:
    """The model that fits an assessment: its own, or the compiled BAM that `bam` names."""
    if bam is None and bam_timeout is not None:
        raise InputError("a time limit for BAM needs the program too: add --bam EXECUTABLE")
    kind, options = (
        (kind_of(assessment), ()) if bam is None else (resolve_name(ENGINES["bam"]), (bam, bam_timeout))
    )
    if (method := assessment.settings.ensemble.method) not in kind.methods:
        title = kind.title or f"the {assessment.settings.model} model"
        message = f"{title} has no {method}; use {' or '.join(kind.methods)}"
        raise InputError(Problem(TOML_FILE, "ensemble.method", message))
    return kind.model(assessment, *options)


def peel_of(assessment: CheckedAssessment, last_year: int, forecast: bool = False) -> Peel:
    """The assessment's data up to an earlier year, as its model cuts them."""
    if (peel := kind_of(assessment).peel) is None:
        raise InputError(
            f"the {assessment.settings.model} model cannot be peeled; leave out what needs a peel"
        )
    return peel(assessment, last_year, forecast=forecast)
