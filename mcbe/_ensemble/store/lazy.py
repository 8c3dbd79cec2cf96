"""Opens a store's group in xarray. An array is read when it is used, a chunk at a time, and only as far as needed.

So one parameter of a million trials takes 8 MB, and no command waits for zarr or dask.array to be imported.
"""

import math
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

from mcbe._ensemble.store.chunks import ChunkedArray
from mcbe._ensemble.store.encoding import has_our_encoding
from mcbe._paths import patiently

_MOST_CACHED_CELLS = 2**20
"""A larger array is read again each time, or memory would fill with all that a command has touched."""


class _StoredArray(BackendArray):
    def __init__(self, chunks: ChunkedArray, shape: tuple[int, ...]) -> None:
        self._chunks, self.shape = chunks, shape
        self.dtype: Any = np.dtypes.StringDType() if chunks.dtype == object else chunks.dtype

    def __getitem__(self, key: Any) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> NDArray[Any]:
        """Reads part of the array. `key` has a whole number, a slice or rising positions for each axis."""
        if not self.shape:
            return self._chunks.read(0).astype(self.dtype)
        axis, length = self._chunks.axis, self._chunks.shape[0]
        parts = [slice(k, k + 1) if isinstance(k, int | np.integer) else k for k in key]
        sizes = [
            len(range(n)[k] if isinstance(k, slice) else k) for k, n in zip(parts, self.shape, strict=True)
        ]
        values = np.empty(sizes, self.dtype)
        rows, filled = parts.pop(axis), np.moveaxis(values, axis, 0)
        rows = np.arange(*rows.indices(self.shape[axis])) if isinstance(rows, slice) else rows
        starts = np.flatnonzero(np.diff(rows // length, prepend=-1))
        for first, stop in zip(starts, [*starts[1:], len(rows)], strict=False):
            piece = self._chunks.read(rows[first] // length)
            for other_axis, part in enumerate(parts, 1):
                piece = piece[(slice(None),) * other_axis + (part,)]
            filled[first:stop] = piece[rows[first:stop] % length]
        return values.squeeze(tuple(i for i, k in enumerate(key) if isinstance(k, int | np.integer)))


def _variable(folder: Path, node: dict[str, Any]) -> xr.Variable:
    dims, shape = node.get("dimension_names") or (), tuple(node["shape"])
    stored = _StoredArray(ChunkedArray.described(folder, node), shape)
    data: Any = indexing.LazilyIndexedArray(stored)
    data = indexing.CopyOnWriteArray(data)
    if math.prod(shape) <= _MOST_CACHED_CELLS:
        data = indexing.MemoryCachedArray(data)
    chunks = tuple(node["chunk_grid"]["configuration"]["chunk_shape"])
    encoding = {"chunks": chunks, "preferred_chunks": dict(zip(dims, chunks, strict=True))}
    return xr.Variable(dims, data, node["attributes"], encoding)


def _open_with_zarr(path: Path, name: str) -> xr.Dataset:
    from zarr.storage import LocalStore

    source: Any = LocalStore(path, read_only=True)
    how: dict[str, Any] = {"group": name or None, "zarr_format": 3, "decode_timedelta": False}
    return patiently(lambda: xr.open_dataset(source, engine="zarr", **how), path)


def open_group(path: Path, metadata: dict[str, Any], name: str) -> xr.Dataset:
    """The dataset that `xarray.open_zarr` gives. `metadata` is the root's document."""
    nodes = metadata["consolidated_metadata"]["metadata"]
    arrays = {
        key.rpartition("/")[2]: node
        for key, node in sorted(nodes.items())
        if node["node_type"] == "array" and key.rpartition("/")[0] == name
    }
    if not all(has_our_encoding(node) and "_FillValue" not in node["attributes"] for node in arrays.values()):
        return _open_with_zarr(path, name)  # Another program has saved it again.
    attributes = dict((nodes[name] if name else metadata)["attributes"])
    variables = {key: _variable(path / name / key, node) for key, node in arrays.items()}
    labels = attributes.pop("coordinates", "").split()
    coordinates = {key: each for key, each in variables.items() if key in labels or each.dims == (key,)}
    return xr.Dataset({k: v for k, v in variables.items() if k not in coordinates}, coordinates, attributes)
