"""What every diagnostic shares: the base fit, and a refit that says when it has failed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._errors import McbeError
from mcbe._models.fit import CONVERGED_GRADIENT, ModelFit
from mcbe._models.protocol import Floats, Refitter

if TYPE_CHECKING:
    from mcbe._ensemble.run.pool import Pool  # Reports need only the names here, and Dask is slow to load.

Record = dict[str, Any]
"""One refit's results by name. What it lacks is NaN in the dataset."""

RESULTS = (
    *("r0", "steepness", "f_msy", "msy", "ssb_msy", "b_msy"),
    *("f_limit", "ssb_limit", "msst", "f_current", "f_status", "ssb_status"),
)
SERIES = ("ssb", "biomass", "recruits", "f_apical", "f_reported")
BETTER = 0.01
"""Objectives that differ by more than this belong to different optima."""


@dataclass(frozen=True)
class Study:
    """An assessment with its model and base fit: what every refit starts from. Each worker gets it once."""

    assessment: CheckedAssessment
    model: Refitter
    base: ModelFit
    seed: int

    @property
    def estimates(self) -> dict[str, float]:
        data = self.base.dataset
        return dict(zip(data["parameter"].values.tolist(), data["parameters"].values.tolist(), strict=True))

    def refit(self, inputs: Floats, held: Mapping[str, float], hessian: bool = False) -> ModelFit:
        """Refits these inputs from the base fit or, if that does not converge, from the starting values."""
        warm = self.model.fit_from(self.estimates | dict(held), held, inputs, hessian)
        if warm.converged:
            return warm
        cold = self.model.fit_from(held, held, inputs, hessian)
        return cold if cold.converged and not cold.objective > warm.objective + BETTER else warm


@dataclass(frozen=True)
class Refits:
    """Sends a study's refits to the workers."""

    study: Study
    pool: "Pool"
    prepare: Callable[[], None]
    progress: bool

    def map(
        self, function: Callable[[Study, Any], Any], items: Sequence[Any], unit: str, **how: Any
    ) -> list[Any]:
        return self.pool.map(
            function, self.study, items, unit=unit, prepare=self.prepare, progress=self.progress, **how
        )


def is_logarithmic(lower: Any, upper: Any) -> Any:
    """Whether bounds span so many orders of magnitude that only steps on the log scale make sense."""
    return (lower > 0) & (upper >= 100 * lower)


def record(fit: ModelFit) -> Record:
    """How the fit ended and, if it converged, its results. The series are indexed by year."""
    data = fit.dataset
    ending = {"objective": fit.objective, "max_gradient": fit.max_gradient, "converged": fit.converged}
    ending["n_parameters"] = fit.n_parameters
    if not fit.converged:
        steep = f"its largest gradient is {fit.max_gradient:.2g}, not below {CONVERGED_GRADIENT:g}"
        return ending | {"failure": data["failure"].item() or steep}
    results: Record = {name: float(data[name]) for name in RESULTS if name in data}
    return ending | results | {name: data[name].to_series() for name in SERIES if name in data}


def attempt(refit: Callable[[], Record]) -> Record:
    """The record of one refit. An error is its result, and does not end the others."""
    try:
        return refit()
    except (McbeError, ArithmeticError, np.linalg.LinAlgError) as error:
        return {"converged": False, "failure": " ".join(str(error).split()) or type(error).__name__}
