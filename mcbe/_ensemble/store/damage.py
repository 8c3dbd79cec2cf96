"""Notices a store that has lost files, as in a copy that was cut short. Zarr would read them as blanks."""

import math
import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

from mcbe._ensemble.store import format
from mcbe._ensemble.store.encoding import chunk_file, has_our_encoding
from mcbe._errors import InputError, Problem

ADVICE = "copy the store again, or run it again with --overwrite"


def _chunks_written(path: Path) -> list[int]:
    """The numbers of the chunks that every array of rows must have: those of `state`, which is written last."""
    return [int(file.suffix[1:]) for file in path.glob("state/c.*") if file.suffix[1:].isdecimal()]


def _expected_files(name: str, nodes: dict[str, Any], written: list[int]) -> list[str]:
    node, axis = nodes[name], format.row_axis(name, nodes)
    if not (math.prod(node["shape"]) and has_our_encoding(node)) or name in format.VERDICTS:
        return []
    if axis is None:
        return [chunk_file(0, len(node["shape"]))]
    if name.rpartition("/")[2] != format.row_dimension(nodes):
        first, _, last = chunk_file(-1, len(node["shape"]), axis).partition("-1")
        return [f"{first}{chunk}{last}" for chunk in written]
    # A chunk that holds only the fill value, as trial 0 is, is not written.
    rows, length = node["shape"][0], node["chunk_grid"]["configuration"]["chunk_shape"][0]
    return [chunk_file(chunk, 1) for chunk in range(math.ceil(rows / length) if rows > 1 else 0)]


def _files_in(folder: Path) -> set[str]:
    try:
        return set(os.listdir(folder))  # noqa: PTH208 - making a Path of each would take five times as long
    except (FileNotFoundError, NotADirectoryError):
        return set()


def check_whole(path: Path, nodes: dict[str, Any], groups: Collection[str]) -> None:
    written = _chunks_written(path)
    for name, node in nodes.items():
        group = name.rpartition("/")[0]
        if node["node_type"] != "array" or group not in groups:
            continue
        present, chunks = _files_in(path / name), _expected_files(name, nodes, written)
        if lost := [file for file in (format.METADATA_FILE, *chunks) if file not in present]:
            advice = (
                ADVICE
                if group in format.RUN_GROUPS
                else "copy the store again, or repeat the command that saved it"
            )
            raise InputError(Problem(str(path), f"{name}/{lost[0]}", f"this file is missing; {advice}"))


def lacks_verdicts(path: Path) -> bool:
    """Whether `kept` or `reasons` lacks a chunk. That is no damage, for the filters can be applied again."""
    files = [chunk_file(chunk, 1) for chunk in _chunks_written(path)]
    return not all(_files_in(path / name).issuperset(files) for name in format.VERDICTS)


def is_bad_chunk(error: Exception) -> bool:
    """Whether an error comes from a damaged chunk. The codec has no error of its own."""
    return isinstance(error, RuntimeError) and str(error).startswith("Zstd decompression error")
