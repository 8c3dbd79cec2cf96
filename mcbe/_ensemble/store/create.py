"""Makes a store that holds everything but its rows."""

import dataclasses
import math
from pathlib import Path
from typing import Any

import numpy as np

from mcbe._ensemble.store import format
from mcbe._ensemble.store.arrays import consolidate, create_array, create_group, write_array, write_dataset
from mcbe._ensemble.store.blueprint import Blueprint
from mcbe._ensemble.store.claim import scratch
from mcbe._ensemble.store.files import PARTIAL, replace_folder
from mcbe._errors import InputError, Problem
from mcbe._models.protocol import Layout, Variable

# A shared file system is slow with many small files, so a usual ensemble gets at most this many chunks.
_USUAL_TRIALS, _MOST_CHUNK_FILES = 4000, 1400
_LARGE_RUN, _MOST_LENGTHENING = 10_000, 4
_ROW_NUMBERS_IN_A_CHUNK = 100_000


def chunk_length(arrays: int, trials_per_task: int, trials: int = _USUAL_TRIALS) -> int:
    """How many rows a chunk holds: a whole number of tasks, and more in a large store, which then reads quicker."""
    chunks = max(1, _MOST_CHUNK_FILES // arrays)
    longer = min(max(trials // _LARGE_RUN, 1), _MOST_LENGTHENING)
    return longer * trials_per_task * math.ceil(_USUAL_TRIALS / chunks / trials_per_task)


def is_vacant(path: Path) -> bool:
    return not path.exists() or (path.is_dir() and not any(path.iterdir()))


def check_replaceable(path: Path) -> None:
    """Refuses a path that holds anything besides an mcbe store."""
    if is_vacant(path):
        return
    format.read_metadata(path)
    for entry in sorted(path.iterdir()):
        ours = entry.name == format.METADATA_FILE or (entry / format.METADATA_FILE).is_file()
        if not (ours or entry.suffix == PARTIAL or (entry.name.startswith(".") and entry.is_file())):
            message = "this is not part of the store, and overwriting would remove it; move it out first"
            raise InputError(Problem(str(entry), "", message))


def _create_row_group(
    path: Path, layout: Layout, attributes: dict[str, Any], dimension: str, rows: int, chunk: int
) -> None:
    labels = [name for name, (variable, _) in layout.coordinates.items() if variable.dims != (name,)]
    create_group(path, attributes, labels)
    numbers = Variable((dimension,), f"{dimension} number", dtype="int64")
    create_array(path, dimension, numbers, (rows,), _ROW_NUMBERS_IN_A_CHUNK).update(np.arange(rows))
    sizes = {dimension: rows}
    for name, (variable, values) in layout.coordinates.items():
        write_array(path, name, variable, values)
        sizes.update(zip(variable.dims, values.shape, strict=True))
    for name, variable in layout.variables.items():
        dims = variable.dims if dimension in variable.dims else (dimension, *variable.dims)
        shape = tuple(sizes[dim] for dim in dims)
        create_array(
            path, name, dataclasses.replace(variable, dims=dims), shape, chunk, dims.index(dimension)
        )


def create(path: Path, blueprint: Blueprint, rows: int) -> None:
    """Puts a new store at `path`, whole or not at all, in place of any old one. It needs the lock."""
    dimension, layouts = blueprint.dimension, dict(blueprint.layouts)
    state = Variable((), f"state of the {dimension}: 0 not run, 1 completed, 2 failed", dtype="int8")
    failure = Variable((), f"why the {dimension} failed; empty if it did not", dtype="str")
    root = layouts[format.ROOT]
    layouts[format.ROOT] = Layout({"state": state, "failure": failure} | root.variables, root.coordinates)
    arrays = sum(len(layout.variables) for layout in layouts.values())
    chunk = chunk_length(arrays, blueprint.batch_size, rows)
    attributes: dict[str, Any] = {"generator": format.GENERATOR, "format_version": format.FORMAT_VERSION}
    attributes |= {} if blueprint.contents == format.ENSEMBLE else {"contents": blueprint.contents}
    attributes |= blueprint.attributes | blueprint.origin
    with scratch(path) as folder:
        new = folder / "new"
        for name, layout in sorted(layouts.items()):
            own_attributes = {} if name else attributes
            _create_row_group(new / name, layout, own_attributes, dimension, rows, chunk)
        for name, dataset in blueprint.groups.items():
            write_dataset(new / name, dataset)
        consolidate(new)
        check_replaceable(path)
        replace_folder(path, new)
