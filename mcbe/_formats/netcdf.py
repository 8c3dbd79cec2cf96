"""Writes groups of labelled arrays as one classic NetCDF file, which every NetCDF library reads.

The format is Unidata's with 64-bit offsets. One dimension is unlimited: the arrays along it are stored a record
at a time, so the file can have any size, and is written in pieces. scipy's writer needs it all in memory.
"""

import math
import re
import struct
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mcbe._errors import McbeError

_TYPES = {"|i1": 1, "|S1": 2, ">i2": 3, ">i4": 4, ">f4": 5, ">f8": 6}
_DIMENSIONS, _VARIABLES, _ATTRIBUTES = 10, 11, 12
"""The tags of the header's lists."""


def _padded(content: bytes) -> bytes:
    return content + bytes(-len(content) % 4)


def _name(text: str) -> bytes:
    return struct.pack(">i", len(text.encode())) + _padded(text.encode())


def _listed(tag: int, entries: list[bytes]) -> bytes:
    return struct.pack(">ii", tag if entries else 0, len(entries)) + b"".join(entries)


def _attributes(given: Mapping[Any, Any]) -> bytes:
    entries = []
    for key, value in given.items():
        if type(value) in (int, float) and not abs(value) >= 2**31:
            values = np.array([value], ">i4" if type(value) is int else ">f8")
        else:
            values = np.frombuffer(str(value).encode(), "S1")
        kind_and_length = struct.pack(">ii", _TYPES[values.dtype.str], len(values))
        entries.append(_name(key) + kind_and_length + _padded(values.tobytes()))
    return _listed(_ATTRIBUTES, entries)


@dataclass(frozen=True)
class _Array:
    """A variable as the file holds it. The format has no text, no booleans and no whole numbers of 64 bits."""

    dtype: np.dtype[Any]
    sizes: dict[Hashable, int]
    """The length of each dimension, which is 0 for the unlimited one. Text has one more, for its letters."""
    attributes: dict[Any, Any]

    @classmethod
    def of(cls, variable: xr.Variable, unlimited: str) -> "_Array":
        sizes = {dim: 0 if dim == unlimited else size for dim, size in variable.sizes.items()}
        if variable.dtype.kind in "OTU":
            width = max([1, *(len(str(text).encode()) for text in set(variable.values.ravel().tolist()))])
            return cls(
                np.dtype("S1"), sizes | {f"string{width}": width}, variable.attrs | {"_Encoding": "utf-8"}
            )
        if variable.dtype.kind == "f":
            return cls(np.dtype(">f8"), sizes, variable.attrs | {"_FillValue": math.nan})
        if variable.dtype.itemsize == 1:
            return cls(np.dtype("i1"), sizes, variable.attrs)
        is_small = np.abs(variable.values).max(initial=0) < 2**31
        return cls(np.dtype(">i4" if is_small else ">f8"), sizes, variable.attrs)

    @property
    def length(self) -> int:
        """The bytes of the whole, or of one record, with their padding."""
        return 4 * math.ceil(self.dtype.itemsize * math.prod(filter(None, self.sizes.values())) / 4)

    def encoded(self, values: NDArray[Any]) -> NDArray[np.uint8]:
        if self.dtype.kind == "S":
            width = list(self.sizes.values())[-1]
            return np.array([str(text).encode() for text in values.ravel().tolist()], f"S{width}").view(
                np.uint8
            )
        return values.astype(self.dtype).ravel().view(np.uint8)


def _header(arrays: dict[Hashable, _Array], attributes: dict[str, Any], records: int, start: int) -> bytes:
    """The file's header. The arrays' values follow each other from the byte `start`."""
    sizes = {dim: size for array in arrays.values() for dim, size in array.sizes.items()}
    dims, entries = list(sizes), []
    for name, array in arrays.items():
        if array.length >= 2**32:
            raise McbeError(f"{name} is larger than the 4 GB that NetCDF allows it; export the store as csv")
        shape = struct.pack(f">{1 + len(array.sizes)}i", len(array.sizes), *map(dims.index, array.sizes))
        place = struct.pack(">iIq", _TYPES[array.dtype.str], array.length, start)
        entries.append(_name(str(name)) + shape + _attributes(array.attributes) + place)
        start += array.length
    dimensions = _listed(
        _DIMENSIONS, [_name(str(dim)) + struct.pack(">i", size) for dim, size in sizes.items()]
    )
    return (
        b"CDF\2"
        + struct.pack(">i", records)
        + dimensions
        + _attributes(attributes)
        + _listed(_VARIABLES, entries)
    )


def _names(group: xr.Dataset, prefix: str, root: xr.Dataset, taken: set[str]) -> dict[Hashable, str]:
    """The name in the file of each of a group's variables. A coordinate that the root has too keeps its own."""
    names: dict[Hashable, str] = {}
    for name in dict.fromkeys([*group.dims, *group.variables]):
        if (
            prefix
            and name in root.indexes
            and name in group.indexes
            and root.indexes[name].equals(group.indexes[name])
        ):
            names[name] = str(name)
            continue
        names[name] = re.sub(r"\W", "_", f"{prefix}{name}", flags=re.ASCII)
        while names[name] in taken:
            names[name] += "_"
        taken.add(names[name])
    return names


def _flattened(root: xr.Dataset, groups: Mapping[str, xr.Dataset], unlimited: str) -> xr.Dataset:
    """All groups as one dataset.

    The format has none, so a group's name goes before its variables', as in `base_ssb`.
    """
    variables: dict[str, xr.Variable] = {}
    attributes: dict[str, Any] = {}
    coordinates, taken = [], set[str]()
    for prefix, group in {"": root, **{f"{name}_": group for name, group in groups.items()}}.items():
        names = _names(group, prefix, root, taken)
        attributes |= {prefix + key: value for key, value in group.attrs.items()}
        for name, variable in group.rename(names).variables.items():
            # Any other dimension of length 0 would be taken for the unlimited one.
            if all(size or dim == unlimited for dim, size in variable.sizes.items()):
                variables[str(name)] = variable.transpose(unlimited, ..., missing_dims="ignore")
        coordinates += [names[name] for name in group.coords if name not in group.dims]
    if coordinates := [name for name in coordinates if name in variables]:
        attributes["coordinates"] = " ".join(coordinates)
    return xr.Dataset(variables, attrs=attributes)


def netcdf_parts(
    root: xr.Dataset,
    groups: Mapping[str, xr.Dataset],
    unlimited: str,
    in_pieces: Callable[[xr.Dataset], Iterable[xr.Dataset]],
) -> Iterator[bytes]:
    """The file's bytes, part by part. `in_pieces` divides a dataset along its dimension `unlimited`."""
    whole = _flattened(root, groups, unlimited)
    by_record = [name for name, variable in whole.variables.items() if unlimited in variable.dims]
    fixed = [name for name in whole.variables if name not in by_record]
    arrays = {name: _Array.of(whole.variables[name], unlimited) for name in fixed + by_record}
    records = whole.sizes[unlimited]
    yield _header(arrays, whole.attrs, records, len(_header(arrays, whole.attrs, records, 0)))
    for name in fixed:
        yield _padded(arrays[name].encoded(whole.variables[name].values).tobytes())
    ends = np.cumsum([0, *(arrays[name].length for name in by_record)])
    for piece in in_pieces(whole) if records else ():
        table = np.zeros((piece.sizes[unlimited], ends[-1]), np.uint8)
        for name, first in zip(by_record, ends, strict=False):
            cells = arrays[name].encoded(piece.variables[name].values).reshape(len(table), -1)
            table[:, first : first + cells.shape[1]] = cells
        yield table.tobytes()
