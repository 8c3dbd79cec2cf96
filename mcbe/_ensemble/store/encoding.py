"""How mcbe lays an array's chunks down, as its metadata declares."""

from collections.abc import Sequence
from typing import Any

import numpy as np

COMPRESSION: dict[str, Any] = {"level": 1, "checksum": True}
"""Zstandard's settings. The checksum turns a damaged chunk into an error."""


def encoding(data_type: str, chunk_shape: Sequence[int]) -> dict[str, Any]:
    """The part of an array's metadata that says how it is stored."""
    serialiser: dict[str, Any] = {"name": "bytes"}
    if data_type == "string":
        serialiser = {"name": "vlen-utf8", "configuration": {}}
    elif np.dtype(data_type).itemsize > 1:
        serialiser["configuration"] = {"endian": "little"}
    chunk_shape = [max(length, 1) for length in chunk_shape]
    return {
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunk_shape}},
        # Flat names: a folder for each chunk would double the load on a shared file system.
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "codecs": [serialiser, {"name": "zstd", "configuration": COMPRESSION}],
    }


def _chunk_shape(document: dict[str, Any]) -> list[int]:
    return document["chunk_grid"]["configuration"].get("chunk_shape", [])


def divided_axes(document: dict[str, Any]) -> list[int]:
    """The axes along which a chunk is not as long as the array."""
    lengths = zip(_chunk_shape(document), document["shape"], strict=False)
    return [axis for axis, (chunk, whole) in enumerate(lengths) if chunk != max(whole, 1)]


def has_our_encoding(document: dict[str, Any]) -> bool:
    """Whether an array is stored as mcbe stores it. One that another program has saved again may not be."""
    return (
        isinstance(kind := document["data_type"], str)
        and len(divided_axes(document)) < 2
        and all(document[key] == value for key, value in encoding(kind, _chunk_shape(document)).items())
    )


def chunk_file(chunk: int, dimensions: int, axis: int = 0) -> str:
    return "c" + "".join(f".{chunk if each == axis else 0}" for each in range(dimensions))
