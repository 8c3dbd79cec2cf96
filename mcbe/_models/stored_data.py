"""A trial's data as a few labelled arrays, for the store's group `draws`."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mcbe._assessment.inputs import Block
from mcbe._models.protocol import Arrays, Layout, Resampler, Variable
from mcbe._models.variables import labels

NO_DATA = -1


class StoredData:
    """What every model's bootstrap shares. A subclass adds its arrays and its resamplers."""

    def __init__(self) -> None:
        self.resamplers: list[Resampler] = []
        self.held: list[str] = []
        self.layout = Layout({}, {})
        self._slots: dict[str, NDArray[np.int64]] = {}
        """For each stored array, every cell's place in the input vector."""

    def stored(self, values: NDArray[np.float64]) -> Arrays:
        return {
            name: np.where(slots == NO_DATA, np.nan, values.take(slots, axis=1))
            for name, slots in self._slots.items()
        }

    def restore(self, stored: Arrays, values: NDArray[np.float64]) -> None:
        for name, slots in self._slots.items():
            given = slots != NO_DATA
            values[:, slots[given]] = np.asarray(stored[name])[:, given]

    def _add_by_year(
        self, name: str, variable: Variable, blocks: Sequence[Block | None], span: tuple[int, int]
    ) -> None:
        """Adds an array by year, with a row for each series."""
        years = np.arange(span[0], span[1] + 1, dtype=np.int64)
        self._label("year", "year", "year", years)
        self.layout.variables[name] = variable
        self._slots[name] = np.full((len(blocks), len(years)), NO_DATA)
        for slots, block in zip(self._slots[name], blocks, strict=True):
            if block:
                slots[block.years - years[0]] = block.slots[:, 0]

    def _label(self, name: str, dim: str, long_name: str, values: list[str] | NDArray[np.int64]) -> None:
        self.layout.coordinates[name] = (
            labels(dim, long_name, values)
            if isinstance(values, list)
            else (Variable((dim,), long_name, dtype="int64"), values)
        )
