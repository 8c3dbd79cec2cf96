"""The protocol through which the graph, the filters and the store see every model."""

from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from mcbe._assessment.assessment import Assessment
from mcbe._models.fit import Fit

Arrays = dict[str, NDArray[Any]]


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


class Resampler(Protocol):
    """Bootstraps one series."""

    @property
    def source(self) -> str:
        """Names the series' own random stream."""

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
    def layout(self) -> Layout: ...

    def stored(self, values: NDArray[np.float64]) -> Arrays:
        """The data within input vectors shaped (trial, input), as the arrays of `layout`."""

    def restore(self, stored: Arrays, values: NDArray[np.float64]) -> None:
        """The reverse of `stored`: puts the data back into input vectors."""


class Model(Protocol):
    """Fits an assessment's data and gives benchmarks. It pickles, and threads may share it."""

    @property
    def assessment(self) -> Assessment: ...

    @property
    def version(self) -> str:
        """Changes whenever trials could come out differently, so that a store never mixes two models."""

    @property
    def trials_per_task(self) -> int:
        """How many trials make a task of at most some seconds."""

    @property
    def layout(self) -> Layout:
        """The root variables. Every model has those of `mcbe._models.variables.common_variables`."""

    def warm_up(self) -> None:
        """Compiles or loads all that `fit_trials` needs."""

    def fit_base(self) -> Fit:
        """Fits the assessment as it stands, from its starting values."""

    def bootstrap(self, base: Fit) -> Bootstrap: ...

    def with_pilot(self, base: Fit, values: NDArray[np.float64], threads: int) -> Fit:
        """The base fit, with whatever these pilot trials teach about where the others should start.

        It may use this many threads, which must not change the result.
        """

    def fit_trials(self, base: Fit, values: NDArray[np.float64], hessian: bool) -> Arrays:
        """Fits input vectors shaped (trial, input), each a changed copy of `base._inputs`.

        Returns every variable of `layout` with `trial` as its first axis. A row depends on no other row.
        A trial that fails has its reason in `failure`, and raises nothing.
        """
