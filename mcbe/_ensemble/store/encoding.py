"""How mcbe lays an array's chunks down, as its metadata declares."""

from collections.abc import Sequence
from typing import Any

import numpy as np

COMPRESSION: dict[str, Any] = {"level": 1, "checksum": True}
"""Zstandard's settings. The checksum turns a damaged chunk into an error."""


def encoding(data_type: str, shape: Sequence[int], chunk_length: Sequence[int]) -> dict[str, Any]:
    """The part of an array's metadata that says how it is stored. A scalar has no `chunk_length`."""
    serialiser: dict[str, Any] = {"name": "bytes"}
    if data_type == "string":
        serialiser = {"name": "vlen-utf8", "configuration": {}}
    elif np.dtype(data_type).itemsize > 1:
        serialiser["configuration"] = {"endian": "little"}
    chunk_shape = [max(length, 1) for length in (*chunk_length, *shape[1:])]
    return {
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunk_shape}},
        # Flat names: a folder for each chunk would double the load on a shared file system.
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "codecs": [serialiser, {"name": "zstd", "configuration": COMPRESSION}],
    }


def has_our_encoding(document: dict[str, Any]) -> bool:
    """A store that another program has saved again may not."""
    length = document["chunk_grid"]["configuration"].get("chunk_shape", [])[:1]
    return isinstance(kind := document["data_type"], str) and all(
        document[key] == value for key, value in encoding(kind, document["shape"], length).items()
    )


def chunk_file(chunk: int, dimensions: int) -> str:
    return f"c.{chunk}{'.0' * (dimensions - 1)}" if dimensions else "c"
