"""The protocol through which rules, Dask, the store and the tables see every model's projection."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from mcbe._models.protocol import Arrays, Variable

Normals = Callable[[str, int], NDArray[np.float64]]
"""Given a source's name and a count, standard normal numbers shaped (count, replicate)."""

ADVISED = ("landings", "catch")
"""What the overfishing limit and the acceptable catch are given in."""
AT_LIMIT = {name: f"{name}_at_limit" for name in ADVISED}
"""What each year's stock would give at its trial's F limit. A projector gives these too, when they are wanted."""


@dataclass(frozen=True)
class Controls:
    """How each projected year is fished."""

    kinds: tuple[str, ...]
    """By year: "f", or the quantity that F is solved for."""
    amounts: tuple[float, ...]
    """By year."""
    references: tuple[NDArray[np.float64] | None, ...]
    """By year: where the amount is a share, what it is a share of in each trial."""
    max_f: float
    allocations: tuple[Mapping[str, float], ...] = ()
    """By year: each fleet's share of the landings; empty where the fleets keep their mix."""

    def values(self, rows: NDArray[np.int64]) -> NDArray[np.float64]:
        """By year, and for each of these positions among the trials."""
        wholes = [np.ones(len(rows)) if whole is None else whole[rows] for whole in self.references]
        return np.array(self.amounts)[:, None] * wholes


class Projector(Protocol):
    """Projects stored trials. It pickles, and threads may share it.

    Making one raises InputError, placed at a key of `recruitment`, for what the model cannot do.
    """

    @property
    def quantities(self) -> dict[str, Variable]:
        """Every model has f, ssb, landings, discards and catch. Some may be by one of the root's dimensions."""

    @property
    def notes(self) -> list[str]:
        """What the reader of these projections should know."""

    @property
    def landing_fleets(self) -> dict[str, bool]:
        """Those among which landings can be allocated, and whether each is fishing now."""

    def reference_f(self, name: str) -> NDArray[np.float64]:
        """Each trial's F at a limit such as "Fmsy" or "F40%"; NaN where it has none."""

    def project(
        self, rows: NDArray[np.int64], controls: Controls, normals: Normals | None, wanted: Sequence[str]
    ) -> Arrays:
        """One replicate for each of these positions among the trials; without `normals`, the expected path.

        Returns the `wanted` quantities, and `capped` (true where `max_f` could not take the catch), with the
        year and the replicate as their last axes. A replicate depends on no other.
        """
