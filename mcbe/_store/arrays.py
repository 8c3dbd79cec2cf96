"""How arrays and metadata are laid down in Zarr, so that no kill leaves half a file."""

import contextlib
import json
import math
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr
from numpy.typing import NDArray
from zarr.codecs import ZstdCodec

from mcbe._models.protocol import Variable
from mcbe._store.format import METADATA_FILE, NOT_RUN_REASON, read_metadata

COMPRESSION: dict[str, Any] = {"level": 1, "checksum": True}
"""Zstandard's settings. The checksum turns a damaged chunk into an error."""

PARTIAL = ".partial"


def fill_value(name: str, variable: Variable) -> Any:
    """What an unwritten trial reads as: never something that could pass for a result."""
    if variable.dtype == "str":
        return NOT_RUN_REASON if name == "reasons" else ""
    return math.nan if np.dtype(variable.dtype).kind == "f" else np.dtype(variable.dtype).type(0)


def create_array(
    group: Path, name: str, variable: Variable, shape: tuple[int, ...], chunks: tuple[int, ...]
) -> zarr.Array:
    """`variable.dims` names every dimension here, `trial` included."""
    return zarr.create_array(
        group / name,
        shape=shape,
        chunks=tuple(max(length, 1) for length in chunks),
        dtype=str if variable.dtype == "str" else variable.dtype,
        fill_value=fill_value(name, variable),
        compressors=ZstdCodec(**COMPRESSION),
        # Flat names: a folder for each chunk would double the load on a shared file system.
        chunk_key_encoding={"name": "default", "separator": "."},
        dimension_names=variable.dims,
        attributes=variable.attributes,
    )


def write_array(group: Path, name: str, variable: Variable, values: NDArray[Any]) -> None:
    create_array(group, name, variable, values.shape, values.shape)[...] = values


def create_group(path: Path, attributes: dict[str, Any], labels: list[str]) -> None:
    """`labels` are the coordinates that are not dimensions, which xarray finds by this attribute."""
    zarr.create_group(path, attributes=attributes | ({"coordinates": " ".join(labels)} if labels else {}))


def write_dataset(path: Path, dataset: xr.Dataset) -> None:
    """Writes a new group. Each variable needs a `long_name`, and attributes must be plain finite values."""
    create_group(path, dataset.attrs, [str(name) for name in dataset.coords if name not in dataset.dims])
    for name, array in dataset.variables.items():
        dtype = "str" if array.dtype.kind in "OUT" else array.dtype.name
        variable = Variable(tuple(map(str, array.dims)), array.attrs["long_name"], None, dtype, array.attrs)
        write_array(path, str(name), variable, array.values)


def partial_name(path: Path) -> Path:
    return path.with_name(f"{path.name}.{uuid.uuid4().hex}{PARTIAL}")


def replace_files(contents: Iterable[tuple[Path, bytes]], check: Callable[[], None] = lambda: None) -> None:
    """Writes every file under a passing name and then, if `check` does not raise, renames them in order."""
    partials: dict[Path, Path] = {}
    try:
        for path, content in contents:
            partials[path] = partial_name(path)
            partials[path].write_bytes(content)
        check()
        for path, partial in partials.items():
            partial.replace(path)
    except BaseException:
        for partial in partials.values():
            with contextlib.suppress(OSError):
                partial.unlink()
        raise


@contextlib.contextmanager
def root_metadata(path: Path) -> Iterator[dict[str, Any]]:
    """The root's document, consolidated copy included, to change in one step."""
    document = read_metadata(path)
    yield document
    replace_files([(path / METADATA_FILE, json.dumps(document, allow_nan=False).encode())])


def consolidate(path: Path) -> None:
    """Publishes the arrays' and groups' metadata, which readers take from the root alone."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
        warnings.filterwarnings("ignore", "Object at .* is not recognized")  # The claim.
        zarr.consolidate_metadata(path)
