"""Standard errors from the Hessian, unspoilt by parameters that nothing informs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mcbe_model.optimiser.hessian import FLAT, hessian
from mcbe_model.optimiser.search import Search, is_held

_NULL_EIGENVALUE = 1e-7
"""The largest eigenvalue that counts as 0, on the scale where the Hessian's diagonal is 1."""
_NULL_LOADING = 1e-4


@dataclass(frozen=True)
class Uncertainty:
    covariance: NDArray[np.float64]
    """Rows and columns are 0 for the parameters that are held or flat."""
    held: NDArray[np.bool_]
    flat: NDArray[np.bool_]
    """Marks the parameters that nothing informs."""
    confounded: NDArray[np.bool_]
    """Marks the parameters that move together along a direction in which the objective does not rise."""

    @property
    def informed(self) -> NDArray[np.bool_]:
        return ~self.flat

    def standard_errors(self, centred: NDArray[np.bool_]) -> NDArray[np.float64]:
        """Each parameter's standard error, or NaN. `centred` marks those that count less their mean."""
        centring = np.eye(len(centred)) - np.outer(centred, centred) / max(centred.sum(), 1)
        variance = np.einsum("ij,ij->i", centring @ self.covariance, centring)
        return np.where(self.held | self.flat | self.confounded, np.nan, np.sqrt(np.maximum(variance, 0)))

    def warnings(self, names: Sequence[str]) -> tuple[str, ...]:
        # An import lists these only to match the other program's objective, so it is no news that they do nothing.
        is_unused = np.array(
            [name.startswith("compatibility.unused_parameters.") for name in names], dtype=bool
        )
        messages = (
            (
                self.flat & ~is_unused,
                "Nothing informs {}. The value is arbitrary and has no standard error; fix it or give it a prior.",
            ),
            (
                self.confounded,
                "The Hessian is not positive definite in {}, so there is no standard error; fix some of them.",
            ),
            (self.held, "At a bound, with no standard error: {}."),
        )
        return tuple(
            message.format(_listed(np.array(names)[chosen])) for chosen, message in messages if chosen.any()
        )


def _listed(names: NDArray[np.str_], most: int = 12) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def held_by_bounds(search: Search) -> NDArray[np.bool_]:
    return np.array([is_held(search, i) for i in range(search.n)], dtype=bool)


def uncertainty(search: Search) -> Uncertainty:
    """The parameters' covariance at `search.x`, whose gradient must be `search.gradient`."""
    hessian(search, True)
    matrix, held = search.hessian[:, : search.n], held_by_bounds(search)
    flat = np.abs(np.diag(matrix)) * np.ptp(search.bounds, axis=0) ** 2 < FLAT
    used = ~(held | flat)
    scale = np.abs(np.diag(matrix)[used]) ** -0.5
    values, vectors = np.linalg.eigh(matrix[np.ix_(used, used)] * np.outer(scale, scale))
    is_null = values < _NULL_EIGENVALUE
    confounded, covariance = np.zeros(search.n, dtype=bool), np.zeros_like(matrix)
    confounded[used] = (vectors[:, is_null] ** 2).sum(axis=1) > _NULL_LOADING
    root = scale[:, None] * vectors[:, ~is_null] / np.sqrt(values[~is_null])
    covariance[np.ix_(used, used)] = root @ root.T
    return Uncertainty(covariance, held & ~flat, flat, confounded)
