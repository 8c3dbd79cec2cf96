"""The result of fitting an assessment once."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mcbe._errors import McbeError

CONVERGED_GRADIENT = 1e-4
"""A fit has converged when no gradient is larger, parameters held by a bound aside."""


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """A base fit. `dataset` has a trial's variables, standard errors, likelihood terms and predictions."""

    dataset: xr.Dataset
    n_parameters: int
    """How many are free: deviations that sum to zero count one less than their years."""
    warnings: tuple[str, ...]
    _inputs: NDArray[np.float64]
    """The input vector that was fitted: the assessment's own, with any reweighting."""
    _start: dict[str, NDArray[Any]]
    """What the model keeps to start its trials from."""
    _tolerance: float = CONVERGED_GRADIENT

    @property
    def objective(self) -> float:
        return float(self.dataset["objective"])

    @property
    def max_gradient(self) -> float:
        return float(self.dataset["max_gradient"])

    @property
    def converged(self) -> bool:
        return math.isfinite(self.objective) and self.max_gradient < self._tolerance

    def _require_convergence(self, what: str = "the base fit") -> None:
        if self.converged:
            return
        gradient = abs(self.dataset["gradient"].to_series()).dropna().sort_values(ascending=False)
        worst = gradient[gradient >= CONVERGED_GRADIENT].head(5)
        names = ", ".join(f"{name} (gradient {value:.2g})" for name, value in worst.items())
        cause = self.dataset["failure"].item() or f"most at fault are {names}"
        raise McbeError(
            f"{what} did not converge: {cause}. Change the starting values, bounds or phases, or fix a parameter."
        )

    def to_dict(self) -> dict[str, Any]:
        """The scalars, parameters and likelihood terms as plain values; None stands for "not found"."""
        data = self.dataset

        def plain(value: Any) -> Any:
            return None if isinstance(value, float) and not math.isfinite(value) else value

        def labelled(name: str) -> dict[str, Any]:
            labels = data[data[name].dims[0]].values.tolist()
            return dict(zip(labels, map(plain, data[name].values.tolist()), strict=True))

        return {
            "name": data.attrs["name"],
            "description": data.attrs["description"],
            "converged": self.converged,
            "n_parameters": self.n_parameters,
            **{str(name): plain(array.item()) for name, array in data.data_vars.items() if array.ndim == 0},
            **{name: labelled(name) for name in ("likelihood", "parameters", "standard_error")},
            "warnings": list(self.warnings),
        }

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT converged"
        f_status, ssb_status = float(self.dataset["f_status"]), float(self.dataset["ssb_status"])
        return (
            f"<Fit of {self.dataset.attrs['name']!r}: {state}, objective {self.objective:.6f}, "
            f"F/F_limit {f_status:.3f}, SSB/MSST {ssb_status:.3f}>"
        )
