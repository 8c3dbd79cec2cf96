"""Lays down arrays and groups as Zarr format 3 specifies them.

zarr's own writer takes about 5 ms an array, which for a store would be longer than 600 fits.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mcbe._ensemble.store.chunks import ChunkedArray
from mcbe._ensemble.store.encoding import encoding
from mcbe._ensemble.store.files import root_metadata, write_metadata
from mcbe._ensemble.store.format import GENERATOR, METADATA_FILE, NOT_RUN_REASON
from mcbe._models.protocol import Variable


def _fill_value(name: str, variable: Variable) -> Any:
    """What an unwritten trial reads as: never something that could pass for a result."""
    if variable.dtype == "str":
        return NOT_RUN_REASON if name == "reasons" else ""
    return "NaN" if np.dtype(variable.dtype).kind == "f" else np.dtype(variable.dtype).type(0).item()


def _write_new_metadata(folder: Path, document: dict[str, Any]) -> None:
    """Writes the metadata of a new array or group, in a scratch folder where no reader can meet half a file."""
    (folder / METADATA_FILE).write_bytes(json.dumps(document, allow_nan=False).encode())


def create_array(
    group: Path, name: str, variable: Variable, shape: tuple[int, ...], chunk: int, axis: int = 0
) -> ChunkedArray:
    """Lays down an empty array. `variable.dims` names all its dimensions, and a chunk spans all but `axis`."""
    data_type = "string" if variable.dtype == "str" else np.dtype(variable.dtype).name
    document = {
        "zarr_format": 3,
        "node_type": "array",
        "shape": shape,
        "data_type": data_type,
        **encoding(data_type, [chunk if each == axis else length for each, length in enumerate(shape)]),
        "fill_value": _fill_value(name, variable),
        "attributes": variable.attributes,
    } | ({"dimension_names": variable.dims} if shape else {})
    (group / name).mkdir()
    _write_new_metadata(group / name, document)
    return ChunkedArray.described(group / name, document, axis)


def write_array(
    group: Path, name: str, variable: Variable, values: NDArray[Any], chunk: int | None = None
) -> None:
    """Writes a new array whole: in one chunk, or in chunks of this length along its first axis."""
    array = create_array(group, name, variable, values.shape, chunk or len(np.atleast_1d(values)))
    pieces = np.split(values, range(chunk, len(values), chunk)) if chunk else [values]
    for position, piece in enumerate(pieces if values.size else ()):
        if chunk:
            piece = np.concatenate([piece, array.blank()[len(piece) :]])
        file, content = array.encode(position, np.asarray(piece, dtype=array.dtype))
        file.write_bytes(content)


def write_variable(group: Path, name: str, array: xr.Variable, chunk: int | None = None) -> None:
    dtype = "str" if array.dtype.kind in "OUT" else array.dtype.name
    variable = Variable(tuple(map(str, array.dims)), array.attrs["long_name"], None, dtype, array.attrs)
    write_array(group, name, variable, array.values, chunk)


def resize(array: ChunkedArray, document: dict[str, Any], length: int) -> dict[str, Any]:
    """Sets the array's length along its divided axis, and returns its new metadata."""
    shape = [length if axis == array.axis else old for axis, old in enumerate(document["shape"])]
    write_metadata(array.folder, resized := document | {"shape": shape})
    return resized


def create_group(path: Path, attributes: dict[str, Any], labels: list[str]) -> None:
    """Lays down an empty group. `labels` are the coordinates that are not dimensions, which xarray must be told."""
    attributes = attributes | ({"coordinates": " ".join(labels)} if labels else {})
    path.mkdir()
    _write_new_metadata(path, {"zarr_format": 3, "node_type": "group", "attributes": attributes})


def write_dataset(path: Path, dataset: xr.Dataset) -> None:
    """Writes a new group. Each variable needs a `long_name`, and attributes must be plain finite values."""
    create_group(path, dataset.attrs, [str(name) for name in dataset.coords if name not in dataset.dims])
    for name, array in dataset.variables.items():
        write_variable(path, str(name), array)


def _inline(nodes: dict[str, Any]) -> dict[str, Any]:
    return {"consolidated_metadata": {"kind": "inline", "must_understand": False, "metadata": nodes}}


def consolidate(path: Path) -> None:
    """Publishes the arrays' and groups' metadata, which readers take from the root alone."""
    nodes, groups = {}, [path]
    for group in groups:
        for file in sorted(group.glob(f"*/{METADATA_FILE}")):
            node = json.loads(file.read_bytes())
            if "consolidated_metadata" in node and node["attributes"].get("generator") == GENERATOR:
                continue  # A structure's own store publishes its own.
            if node["node_type"] == "group":
                groups.append(file.parent)
                node |= _inline({})
            nodes[file.parent.relative_to(path).as_posix()] = node
    with root_metadata(path) as document:
        document |= _inline(nodes)
