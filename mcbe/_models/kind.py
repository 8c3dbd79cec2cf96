"""What a model declares about itself. The rest of mcbe learns of a model in no other way."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

import numpy as np
import xarray as xr

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.extension import Extension
from mcbe._assessment.formats import Format
from mcbe._assessment.peel import Peel
from mcbe._assessment.schema.changes import FutureRecruitment
from mcbe._models.compiling import announce_compiling
from mcbe._models.fit import ModelFit
from mcbe._models.projector import Conditions, Projector
from mcbe._models.protocol import DerivedInputs, Equilibria, Model, Schedules, SpawnerRecruitBootstrap
from mcbe._models.topics import Topics


@dataclass(frozen=True)
class ModelKind:
    """None stands for what the model cannot do."""

    format: Format
    model: Callable[[CheckedAssessment], Model]
    stock_measure: str = "biomass"
    """What its `ssb` is: "spawners" or "biomass"."""
    diagnostics: frozenset[str] = frozenset()
    """Keys of [diagnostics]. All but sensitivities, peels and residuals need a model that is a `Refitter`."""
    peel: type[Peel] = Peel
    extension: type[Extension] | None = Extension
    topics: Topics | None = None
    """Its keys by topic. Without them a bridge has only one step."""
    projector: Callable[[xr.Dataset, FutureRecruitment, Conditions], Projector] | None = None
    for_projection: Callable[[CheckedAssessment, ModelFit, bool], Callable[[xr.Dataset], xr.Dataset]] = (
        lambda *_: lambda trials: trials
    )
    """What adds the projector's variables to an older store's trials. The flag asks for the fleets' too."""
    equilibria: Callable[[xr.Dataset], Equilibria] | None = None
    schedules: Callable[[CheckedAssessment, xr.Dataset], Schedules] | None = None
    spawner_recruit: Callable[[CheckedAssessment, ModelFit], SpawnerRecruitBootstrap] | None = None
    derived_inputs: Callable[[CheckedAssessment], Sequence[DerivedInputs]] = lambda _: ()
    new_recruitment: Callable[[xr.Dataset, np.random.Generator], dict[str, float]] = lambda *_: {}
    """Parameters that give a fit another history of recruitment, as random as its own."""
    convention_warnings: Callable[[CheckedAssessment, ModelFit], tuple[str, ...]] = lambda *_: ()
    """Where the base fit's status or yield would be another under another convention."""
    bias_corrected: tuple[str, ...] = ()
    """The results that get bias-corrected intervals, as they should where the trials resample one fit's residuals."""


def with_kernels(name: str) -> Callable[..., Any]:
    """Stands for "module:name", and imports it when it is called. Loading the kernels takes a second."""

    def call(*arguments: Any) -> Any:
        announce_compiling()
        return resolve_name(name)(*arguments)

    return call
