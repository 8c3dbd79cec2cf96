"""Every number of an assessment by name, laid out in one flat vector.

A trial is a copy of that vector with some entries redrawn, so a model that reads its numbers from the vector
recomputes whatever depends on a draw.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mcbe._assessment.schema.base import Domain, Path, Quantity, quantities
from mcbe._assessment.schema.settings import Settings


@dataclass(frozen=True)
class Scalar:
    """A number in the TOML. One that shares another's value has that one's slot."""

    slot: int
    path: Path
    quantity: Quantity


@dataclass(frozen=True)
class Block:
    """A rectangle of a table's cells in the input vector, laid out row by row."""

    slots: NDArray[np.int64]
    """Shaped (rows, columns)."""
    file: str
    rows: NDArray[np.int64]
    columns: tuple[str, ...]
    years: NDArray[np.int64] | None
    domain: Domain


BlockSource = tuple[str, str, pd.DataFrame, tuple[str, ...], Domain]
"""A block's name, file, rows, columns and possible values."""


class Inputs:
    """Every number of an assessment, in one flat vector. Scalars go by their dotted keys, and blocks by these names:

    `fleets.NAME.observed`, `fleets.NAME.cv`, `indices.NAME.observed`, `indices.NAME.cv`,
    `compositions.NAME.observed`, `compositions.NAME.n` and `at_age.COLUMN`.
    """

    def __init__(
        self, settings: Settings, blocks: Iterable[BlockSource], defaults: Mapping[str, float] = {}
    ) -> None:
        """Lays out the vector.

        `defaults` are the values of the scalars that the TOML leaves to the model's own files.
        """
        by_name = {quantity.name: (path, quantity) for path, quantity in quantities(settings)}
        owners = [name for name, (_, quantity) in by_name.items() if quantity.same_as is None]
        slots = {name: slot for slot, name in enumerate(owners)}
        given = (by_name[name][1].value for name in owners)
        values = [
            defaults.get(name, value) if np.isnan(value) else value
            for name, value in zip(owners, given, strict=True)
        ]

        self.scalars = {
            name: Scalar(slots[quantity.same_as or name], path, quantity)
            for name, (path, quantity) in by_name.items()
        }
        self.blocks: dict[str, Block] = {}
        for name, file, rows, columns, domain in blocks:
            cells = rows[list(columns)].to_numpy(dtype=float)
            block_slots = len(values) + np.arange(cells.size).reshape(cells.shape)
            years = rows["year"].to_numpy(dtype=np.int64) if "year" in rows else None
            self.blocks[name] = Block(block_slots, file, rows.index.to_numpy(), columns, years, domain)
            values.extend(cells.ravel().tolist())
        self.values = np.array(values, dtype=float)
        self.values.flags.writeable = False

    def slot(self, quantity: Quantity) -> int:
        return self.scalars[quantity.name].slot

    def slots_of(self, name: str, years: tuple[int, int] | None = None) -> NDArray[np.int64]:
        """A scalar's one slot, or those of a block's rows in `years`."""
        if name in self.scalars:
            return np.array([self.scalars[name].slot])
        block = self.blocks[name]
        if years is None or block.years is None:
            return block.slots.ravel()
        return block.slots[(block.years >= years[0]) & (block.years <= years[1])].ravel()
