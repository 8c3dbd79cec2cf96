"""Any store whose arrays have numbered rows that a run fills: an ensemble's trials, or another job's rows."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mcbe._ensemble.store import format
from mcbe._ensemble.store.arrays import consolidate, resize
from mcbe._ensemble.store.chunks import ChunkedArray, RowWriter
from mcbe._ensemble.store.claim import Claim
from mcbe._ensemble.store.damage import check_whole
from mcbe._ensemble.store.files import PARTIAL, remove
from mcbe._ensemble.store.lazy import open_group


class RowStore:
    """A store of numbered rows. Whoever changes it must hold its lock.

    A kill at any moment leaves a store that opens and is right.
    """

    def __init__(self, path: Path, contents: str | None = None) -> None:
        """Opens the store. With `contents`, one that holds anything else is refused."""
        self.path = path
        self.metadata = format.read_metadata(path, contents)
        self.attributes: dict[str, Any] = self.metadata["attributes"]
        self.nodes: dict[str, dict[str, Any]] = self.metadata["consolidated_metadata"]["metadata"]
        check_whole(path, self.nodes, format.ROW_GROUPS)
        self.dimension = format.row_dimension(self.nodes)
        self.unit = f"{self.dimension}s"
        self.arrays = {
            name: ChunkedArray.described(path / name, node, axis)
            for name, node in self.nodes.items()
            if (axis := format.row_axis(name, self.nodes)) is not None
        }
        """The store's arrays along `dimension`, by their paths."""
        self._numbers = [name for name in self.arrays if name.rpartition("/")[2] == self.dimension]

    @property
    def size(self) -> int:
        """How many rows the store has room for."""
        return self.nodes["state"]["shape"][0]

    @property
    def state(self) -> NDArray[np.int8]:
        """Each row's state: not run, completed or failed."""
        return self.arrays["state"].read_all((self.size,))

    def group(self, name: str = format.ROOT) -> xr.Dataset:
        """A group whose arrays are read as they are used."""
        check_whole(self.path, self.nodes, [name])
        return open_group(self.path, self.metadata, name)

    def publish(self, size: int) -> None:
        """Gives every array this many rows, which also mends an extension that was cut short."""
        for name, array in self.arrays.items():
            self.nodes[name] = resize(array, self.nodes[name], size)
            if name in self._numbers:
                array.update(np.arange(size))
        consolidate(self.path)

    def extend(self, size: int) -> None:
        """Makes room for this many rows. A store never shrinks."""
        if size > self.size:
            self.publish(size)

    def writer(self, claim: Claim) -> RowWriter:
        """A writer of rows for this run. It first removes what an earlier run's workers left half written."""
        for leftover in self.path.rglob(f"*{PARTIAL}"):
            remove(leftover)
        of_the_driver = (*format.VERDICTS, *self._numbers)
        return RowWriter(claim, {k: v for k, v in self.arrays.items() if k not in of_the_driver}, self.unit)
