"""Notices a store that has lost files, as in a copy that was cut short. Zarr would read them as blanks."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mcbe._errors import InputError, Problem
from mcbe._store import format

ADVICE = "copy the store again, or run it again with --overwrite"
_RUNS_GROUPS = (format.ROOT, format.DRAWS, format.BASE, format.ASSESSMENT, format.START)
_NOT_BY_WORKERS = ("trial", "kept", "reasons")


def _expected_files(path: Path, nodes: dict[str, Any]) -> Iterator[tuple[str, list[str]]]:
    """By array. `state` is written last, so its chunks show which every array of the trials must have."""
    chunks = [file.name for file in path.glob("state/c.*") if file.suffix[1:].isdecimal()]
    for name, node in nodes.items():
        group, _, variable = name.rpartition("/")
        if node["node_type"] != "array" or group not in _RUNS_GROUPS:
            continue
        dims = node.get("dimension_names") or []
        by_workers = dims[:1] == ["trial"] and variable not in _NOT_BY_WORKERS and math.prod(node["shape"])
        files = [chunk + ".0" * (len(dims) - 1) for chunk in chunks] if by_workers else []
        yield name, [format.METADATA_FILE, *files]


def check_whole(path: Path, metadata: dict[str, Any]) -> None:
    for name, files in _expected_files(path, metadata["consolidated_metadata"]["metadata"]):
        present = {file.name for file in (path / name).iterdir()} if (path / name).is_dir() else set()
        if lost := [file for file in files if file not in present]:
            raise InputError(Problem(str(path), f"{name}/{lost[0]}", f"this file is missing; {ADVICE}"))


def is_bad_chunk(error: Exception) -> bool:
    """The codec has no error of its own."""
    return isinstance(error, RuntimeError) and str(error).startswith("Zstd decompression error")
