"""The result of fitting an assessment once."""

import json
import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mcbe._errors import McbeError
from mcbe._models.quick_xarray import defer_dask_array
from mcbe._plain import plain_values
from mcbe_model import CONVERGED_GRADIENT

defer_dask_array()  # Here, as every command that uses xarray imports this module first.


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """One fit of an assessment, as `mcbe.fit` returns it.

    Attributes
    ----------
    dataset
        An xarray Dataset with all that a trial stores, and also standard errors, likelihood terms and predictions.
    n_parameters
        How many parameters are free. Deviations that sum to zero count one less than their years.
    warnings
        What the analyst should know about this fit.
    objective, max_gradient
        The objective where the fit ended, and its largest gradient there.
    converged
        Whether that gradient is below 0.0001.

    Examples
    --------
    >>> fit = mcbe.fit("tilefish")
    >>> fit.dataset["ssb"].dims
    ('year',)
    """

    dataset: xr.Dataset
    n_parameters: int
    warnings: tuple[str, ...]

    @property
    def objective(self) -> float:
        return float(self.dataset["objective"])

    @property
    def max_gradient(self) -> float:
        return float(self.dataset["max_gradient"])

    @property
    def converged(self) -> bool:
        return math.isfinite(self.objective) and self.max_gradient < CONVERGED_GRADIENT

    def to_dict(self) -> dict[str, Any]:
        """Give the fit's single numbers, parameters, likelihood terms and final data weights as plain Python values.

        Returns
        -------
        dict
            What `mcbe fit --json` prints. None stands for "not found".

        Examples
        --------
        >>> mcbe.fit("tilefish").to_dict()["converged"]
        True
        """
        data = self.dataset
        numbers: dict[Any, Any] = {
            "name": data.attrs["name"],
            "description": data.attrs["description"],
            "converged": self.converged,
            "n_parameters": self.n_parameters,
            **{name: array.item() for name, array in data.data_vars.items() if array.ndim == 0},
            **{name: data[name].to_series() for name in ("likelihood", "parameters", "standard_error")},
            "data_weight": data["data_weight"].to_series().dropna(),
            "warnings": self.warnings,
        }
        return plain_values(numbers, for_json=True)

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT converged"
        f_status, ssb_status = float(self.dataset["f_status"]), float(self.dataset["ssb_status"])
        return (
            f"<Fit of {self.dataset.attrs['name']!r}: {state}, objective {self.objective:.6f}, "
            f"F/F_limit {f_status:.3f}, SSB/MSST {ssb_status:.3f}>"
        )


@dataclass(frozen=True, repr=False, eq=False)
class ModelFit(Fit):
    """A fit with what its model needs to go on from it."""

    inputs: NDArray[np.float64]
    """The input vector that was fitted: the assessment's own, with any reweighting."""
    start: dict[str, NDArray[Any]]
    """What the model keeps to start its trials from."""
    tolerance: float = CONVERGED_GRADIENT

    @property
    def converged(self) -> bool:
        return math.isfinite(self.objective) and self.max_gradient < self.tolerance

    def with_note(self, name: str, note: dict[str, Any]) -> Self:
        """Keeps plain values with the fit, and so in its store."""
        return replace(self, dataset=self.dataset.assign_attrs({name: json.dumps(note)}))

    def note(self, name: str) -> dict[str, Any]:
        """The plain values that `with_note` kept under this name; empty if there are none."""
        return json.loads(self.dataset.attrs.get(name, "{}"))


def require_convergence(fit: Fit) -> None:
    if fit.converged:
        return
    gradient = abs(fit.dataset["gradient"].to_series()).dropna().sort_values(ascending=False)
    worst = gradient[gradient >= CONVERGED_GRADIENT].head(5)
    names = ", ".join(f"{name} (gradient {value:.2g})" for name, value in worst.items())
    cause = fit.dataset["failure"].item() or f"most at fault are {names}"
    raise McbeError(
        f"the base fit did not converge: {cause}. Change the starting values, bounds or phases, or fix a parameter."
    )
