"""Notices a store that has lost files, as in a copy that was cut short. Zarr would read them as blanks."""

import math
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from mcbe._ensemble.store import format
from mcbe._ensemble.store.encoding import chunk_file, has_our_encoding
from mcbe._errors import InputError, Problem

ADVICE = "copy the store again, or run it again with --overwrite"


def _chunks_written(path: Path) -> list[int]:
    """`state` is written last, so its chunks show which every array of the trials must have."""
    return [int(file.suffix[1:]) for file in path.glob("state/c.*") if file.suffix[1:].isdecimal()]


def _expected_chunks(name: str, node: dict[str, Any], written: list[int]) -> Iterable[int]:
    group, _, variable = name.rpartition("/")
    if not (math.prod(node["shape"]) and has_our_encoding(node)) or name in format.VERDICTS:
        return []
    if group not in (format.ROOT, format.DRAWS) or (node.get("dimension_names") or [])[:1] != ["trial"]:
        return [0]
    if variable != "trial":
        return written
    # A chunk that holds only the fill value, as trial 0 is, is not written.
    trials, length = node["shape"][0], node["chunk_grid"]["configuration"]["chunk_shape"][0]
    return range(math.ceil(trials / length)) if trials > 1 else []


def check_whole(path: Path, nodes: dict[str, Any], groups: Collection[str]) -> None:
    written = _chunks_written(path)
    for name, node in nodes.items():
        group = name.rpartition("/")[0]
        if node["node_type"] != "array" or group not in groups:
            continue
        present = {file.name for file in (path / name).iterdir()} if (path / name).is_dir() else set()
        chunks = [chunk_file(chunk, len(node["shape"])) for chunk in _expected_chunks(name, node, written)]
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
    return not all((path / name / file).is_file() for name in format.VERDICTS for file in files)


def is_bad_chunk(error: Exception) -> bool:
    """The codec has no error of its own."""
    return isinstance(error, RuntimeError) and str(error).startswith("Zstd decompression error")
