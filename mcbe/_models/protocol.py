"""The protocol through which the graph, the filters and the store see every model."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._models.fit import ModelFit

if TYPE_CHECKING:
    from mcbe._models.posterior import Posterior

Arrays = dict[str, NDArray[Any]]
Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Variable:
    """A stored array. `dims` leaves out `trial`; a dtype of "str" is text of any length."""

    dims: tuple[str, ...]
    long_name: str
    units: str | None = None
    dtype: str = "float64"
    attrs: dict[str, Any] = field(default_factory=dict)

    @property
    def attributes(self) -> dict[str, Any]:
        return {"long_name": self.long_name, **({"units": self.units} if self.units else {}), **self.attrs}


@dataclass(frozen=True)
class Layout:
    """The arrays that each trial fills, and the coordinates that all trials share."""

    variables: dict[str, Variable]
    coordinates: dict[str, tuple[Variable, NDArray[Any]]]


@dataclass(frozen=True)
class Schedules:
    """What a report shows of a fit with ages, beyond its stored results."""

    life_history: xr.Dataset
    """The curves of life history, by year and age."""
    selectivity: dict[tuple[str, str], pd.DataFrame]
    """Selectivity by year and age, for each series' kind ("landings", "discards", "index", "age", "length") and name.
    """
    deviation_years: range
    """The years whose recruits may leave the spawner-recruit curve."""


class Resampler(Protocol):
    """Bootstraps one series."""

    @property
    def source(self) -> str:
        """The name of the series' own random stream."""

    @property
    def n_uniforms(self) -> int:
        """How many random numbers it takes for a trial."""

    def resample(self, uniforms: NDArray[np.float64], values: NDArray[np.float64]) -> None:
        """Redraws the series within input vectors. Both arrays have a row for each trial."""


class Bootstrap(Protocol):
    """How a model's data are resampled, and how they appear in the store's group `draws`."""

    @property
    def resamplers(self) -> list[Resampler]: ...

    @property
    def held(self) -> list[str]:
        """The keys that trials keep at their values in the base fit, even where that estimates them."""

    @property
    def layout(self) -> Layout: ...

    def stored(self, values: NDArray[np.float64]) -> Arrays:
        """The data within input vectors shaped (trial, input), as the arrays of `layout`."""

    def restore(self, stored: Arrays, values: NDArray[np.float64]) -> None:
        """The reverse of `stored`: puts the data back into input vectors."""


class Model(Protocol):
    """Fits an assessment's data and gives benchmarks. It pickles, and threads may share it."""

    @property
    def assessment(self) -> CheckedAssessment: ...

    @property
    def version(self) -> str:
        """The model's version. It changes whenever trials could come out differently, so a store never mixes two."""

    @property
    def trials_per_task(self) -> int:
        """How many trials make a task of at most some seconds."""

    @property
    def layout(self) -> Layout:
        """The root variables. Every model has those of `mcbe._models.variables.common_variables`."""

    def warm_up(self) -> None:
        """Compiles or loads all that `fit_trials` needs."""

    def fit_base(self) -> ModelFit:
        """Fits the assessment as it stands, from its starting values."""

    def bootstrap(self, base: ModelFit) -> Bootstrap: ...

    def with_pilot(self, base: ModelFit, values: NDArray[np.float64], threads: int) -> ModelFit:
        """The base fit, with whatever these pilot trials teach about where the others should start.

        It may use this many threads, which must not change the result.
        """

    def fit_trials(self, base: ModelFit, values: NDArray[np.float64], hessian: bool) -> Arrays:
        """Fits input vectors shaped (trial, input), each a changed copy of `base.inputs`.

        Returns every variable of `layout` with `trial` as its first axis. A row depends on no other row.
        A trial that fails has its reason in `failure`, and raises nothing.
        """


class Refitter(Protocol):
    """What jitters, profiles, simulations and hindcasts ask of a model."""

    def evaluate(self, parameters: Mapping[str, float], inputs: Floats | None = None) -> ModelFit:
        """The model at these parameters, and at the starting values of the rest. Nothing is fitted."""

    def fit_from(
        self,
        parameters: Mapping[str, float],
        held: Collection[str] = (),
        inputs: Floats | None = None,
        hessian: bool = True,
    ) -> ModelFit:
        """The nearest optimum for these inputs. Parameters that are not given begin at their starting values."""


class WithResultErrors(Protocol):
    def result_errors(self, fit: ModelFit, names: Sequence[str]) -> dict[str, float]:
        """The standard errors of these scalar results, from the Hessian."""


class WithPosterior(Protocol):
    def posterior(self, rows: int) -> "Posterior":
        """A new workspace for chains, with room to record this many points."""


class DerivedInputs(Protocol):
    """Inputs that follow a trial's draws, as a growth curve follows its drawn t0."""

    @property
    def inputs(self) -> list[str]: ...

    @property
    def layout(self) -> Layout: ...

    def refit(self, values: Floats) -> Arrays:
        """The arrays of `layout`, for input vectors shaped (trial, input)."""

    def apply(self, refitted: Arrays, values: Floats) -> None: ...


class Equilibria(Protocol):
    """Where each stored trial, or a base fit, would settle under a constant F."""

    @property
    def highest_f(self) -> float:
        """The highest F that is searched. A limit that is not reached below it is not found."""

    def curves(self, f: ArrayLike) -> xr.Dataset:
        """Spawners, landings and the like at these values of F, which all trials share."""

    def at(self, f: xr.DataArray, limit: str) -> xr.Dataset:
        """The equilibrium at each trial's own F, with the recruits that scale this limit."""

    def reference_point(self, limit: str) -> xr.Dataset:
        """The `f` of a limit such as "Fmsy" or "F40%", and the equilibrium there; NaN where there is none."""

    def expected_recruits(self, spawners: Floats) -> Floats:
        """The recruits that these spawners give on the base fit's curve, without bias correction."""


class SpawnerRecruitBootstrap(Protocol):
    """Refits a base fit's spawner-recruit curve to recruits that are simulated around it."""

    @property
    def years(self) -> int:
        """How many years of estimated recruits the curve is fitted to."""

    def refit(self, generator: np.random.Generator) -> Floats:
        """The curve's parameters for one simulated series; NaN if the fit does not converge."""

    def results(self, curves: Floats) -> xr.Dataset:
        """The base fit with each of these curves in place of its own, along `trial`."""
