"""What a model declares about itself. The rest of mcbe learns of a model in no other way."""

from collections.abc import Callable, Iterable, Sequence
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
from mcbe._models.feedback import Observer, TrueStocks, Updater
from mcbe._models.fit import ModelFit
from mcbe._models.projector import Conditions, Projector
from mcbe._models.protocol import DerivedInputs, Equilibria, Model, Schedules, SpawnerRecruitBootstrap
from mcbe._models.topics import Topics


@dataclass(frozen=True)
class ModelKind:
    """One kind of model and its abilities. An ability that it lacks is None or False."""

    format: Format
    model: Callable[..., Model]
    """Makes the model of an assessment."""
    title: str = ""
    """What messages call it, where that is not "the NAME model"."""
    stock_measure: str = "biomass"
    """What its `ssb` is: "spawners" or "biomass"."""
    refits: bool = False
    """Whether its model is also a `Refitter`."""
    knows_its_noise: bool = False
    """Whether its fits predict the data and say how noisy they are, so that data can be simulated."""
    has_posterior: bool = False
    """Whether its model is also `WithPosterior`."""
    has_result_errors: bool = False
    """Whether its model is also `WithResultErrors`."""
    peel: type[Peel] | None = Peel
    extension: type[Extension] | None = Extension
    topics: Topics | None = None
    """The model's keys by topic. Without them a bridge has only one step."""
    projector: Callable[[xr.Dataset, FutureRecruitment, Conditions], Projector] | None = None
    for_projection: Callable[[CheckedAssessment, ModelFit, bool], Callable[[xr.Dataset], xr.Dataset]] = (
        lambda *_: lambda trials: trials
    )
    """What adds the projector's variables to an older store's trials. The flag asks for the fleets' too."""
    observer: Callable[[TrueStocks, Sequence[str]], Observer] | None = None
    """Makes the data of its projected stocks, for a closed loop."""
    updater: Callable[[Model, np.ndarray, np.ndarray], Updater] | None = None
    """Refits its extended assessments to those data."""
    equilibria: Callable[[xr.Dataset], Equilibria] | None = None
    schedules: Callable[[CheckedAssessment, xr.Dataset], Schedules] | None = None
    spawner_recruit: Callable[[CheckedAssessment, ModelFit], SpawnerRecruitBootstrap] | None = None
    derived_inputs: Callable[[CheckedAssessment], Sequence[DerivedInputs]] = lambda _: ()
    new_recruitment: Callable[[xr.Dataset, np.random.Generator], dict[str, float]] = lambda *_: {}
    """Parameters that give a fit another history of recruitment, as random as its own."""
    convention_warnings: Callable[[CheckedAssessment, ModelFit], tuple[str, ...]] = lambda *_: ()
    """Where the base fit's status or yield would be another under another convention."""
    recruit_cautions: Callable[[xr.Dataset], Iterable[str]] = lambda _: ()
    """Where a base fit's recruits, its benchmarks and its projections are on different levels."""
    outdated_trials: Callable[[CheckedAssessment, xr.Dataset], Iterable[str]] = lambda *_: ()
    """Cautions for kept trials that mcbe 0.1 worked out wrongly."""
    outdated_recruits: Callable[[CheckedAssessment, xr.Dataset, FutureRecruitment], str | None] = lambda *_: (
        None
    )
    """How the recruits were wrong, if mcbe 0.1 projected these kept trials with these settings."""
    bias_corrected: tuple[str, ...] = ()
    """The results that get bias-corrected intervals, as they should where the trials resample one fit's residuals."""
    narrowed: Callable[["ModelKind", CheckedAssessment | xr.Dataset], "ModelKind"] = lambda kind, _: kind
    """Takes away the abilities that one assessment, or its results, lacks."""

    @property
    def diagnostics(self) -> list[str]:
        """The keys of [diagnostics] that it can serve."""
        simulates = self.refits and self.knows_its_noise
        abilities = {
            "sensitivities": True,
            "retrospective": self.peel,
            "profiles": self.refits,
            "jitter": self.refits,
            "residuals": self.knows_its_noise,
            "self_test": simulates,
            "spawner_recruit": self.spawner_recruit,
            "hindcast": simulates and self.peel,
            "coverage": simulates,
        }
        return [name for name, ability in abilities.items() if ability]

    @property
    def methods(self) -> list[str]:
        """The values of ensemble.method that it can serve."""
        abilities = {
            "bootstrap": True,
            "effective_bootstrap": self.knows_its_noise,
            "posterior": self.has_posterior,
        }
        return [name for name, ability in abilities.items() if ability]


def with_kernels(name: str) -> Callable[..., Any]:
    """Stands for "module:name", and imports it when it is called. Loading the kernels takes a second."""

    def call(*arguments: Any) -> Any:
        announce_compiling()
        return resolve_name(name)(*arguments)

    return call
