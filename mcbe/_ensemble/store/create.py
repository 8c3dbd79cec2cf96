"""Makes a store that holds everything but its trials."""

import dataclasses
import json
import math
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mcbe import __version__
from mcbe._assessment.write import files
from mcbe._ensemble.store import format
from mcbe._ensemble.store.arrays import consolidate, create_array, create_group, write_array, write_dataset
from mcbe._ensemble.store.claim import scratch
from mcbe._ensemble.store.files import PARTIAL, replace_folder
from mcbe._ensemble.trials.fitter import trial_layout
from mcbe._errors import InputError, Problem
from mcbe._models.fit import ModelFit
from mcbe._models.protocol import Layout, Model

# A shared file system is slow with many small files, so a usual ensemble gets at most this many chunks.
_USUAL_TRIALS, _MOST_CHUNK_FILES = 4000, 1400
_LARGE_RUN, _MOST_LENGTHENING = 10_000, 4
_TRIAL_NUMBERS_IN_A_CHUNK = 100_000
_LIBRARIES = ("numpy", "scipy", "numba", "xarray", "zarr")


def chunk_length(arrays: int, trials_per_task: int, trials: int = _USUAL_TRIALS) -> int:
    """A whole number of tasks. A store that begins large gets longer chunks, which are quicker to read."""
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


def _create_trial_group(
    path: Path, layout: Layout, attributes: dict[str, Any], trials: int, chunk: int
) -> None:
    labels = [name for name, (variable, _) in layout.coordinates.items() if variable.dims != (name,)]
    create_group(path, attributes, labels)
    create_array(path, "trial", format.TRIAL, (trials,), _TRIAL_NUMBERS_IN_A_CHUNK).update(np.arange(trials))
    sizes: dict[str, int] = {}
    for name, (variable, values) in layout.coordinates.items():
        write_array(path, name, variable, values)
        sizes.update(zip(variable.dims, values.shape, strict=True))
    for name, variable in layout.variables.items():
        shape = tuple(sizes[dim] for dim in variable.dims)
        by_trial = dataclasses.replace(variable, dims=("trial", *variable.dims))
        create_array(path, name, by_trial, (trials, *shape), chunk)


def _root_attributes(model: Model, origin: format.Origin) -> dict[str, Any]:
    """Nested values are JSON text, so that the dataset can also be saved as netCDF."""
    filters = model.assessment.settings.ensemble.filters
    return {
        "generator": format.GENERATOR,
        "format_version": format.FORMAT_VERSION,
        "name": model.assessment.name,
        "description": model.assessment.description,
        "model": model.assessment.settings.model,
        "method": model.assessment.settings.ensemble.method,
        **dataclasses.asdict(origin),
        "versions": json.dumps({"mcbe": __version__} | {name: version(name) for name in _LIBRARIES}),
        "with_hessian": int(filters.positive_definite_hessian),
        "filters": filters.model_dump_json(),
        "filtered_trials": 0,
    }


def _assessment_group(model: Model) -> xr.Dataset:
    texts = files(model.assessment)
    return xr.Dataset(
        {"text": ("file", np.array(list(texts.values()), dtype=object), {"long_name": "text of the file"})},
        {"file": ("file", np.array(list(texts), dtype=object), {"long_name": "file of the assessment"})},
    )


def _start_group(base: ModelFit) -> xr.Dataset:
    """Kept so that a resumed run starts from the same bits, even on another kind of CPU."""
    group = xr.Dataset()
    for name, values in {"inputs": base.inputs, **{f"model_{k}": v for k, v in base.start.items()}}.items():
        dims = [f"{name}_{axis}" for axis in range(np.ndim(values))]
        group[name] = (dims, values, {"long_name": f"what trials start from: {name}"})
    return group


def create(
    path: Path, model: Model, base: ModelFit, draws: Layout, origin: format.Origin, trials: int
) -> None:
    """Puts a new store at `path`, whole or not at all, in place of any old one. It needs the lock."""
    layout = trial_layout(model)
    root = Layout(format.BOOKKEEPING | layout.variables, layout.coordinates)
    chunk = chunk_length(len(root.variables) + len(draws.variables), model.trials_per_task, trials)
    with scratch(path) as folder:
        new = folder / "new"
        _create_trial_group(new, root, _root_attributes(model, origin), trials, chunk)
        _create_trial_group(new / format.DRAWS, draws, {}, trials, chunk)
        described = base.dataset.assign_attrs(
            n_parameters=base.n_parameters, warnings=json.dumps(base.warnings)
        )
        write_dataset(new / format.BASE, described)
        write_dataset(new / format.ASSESSMENT, _assessment_group(model))
        write_dataset(new / format.START, _start_group(base))
        consolidate(new)
        check_replaceable(path)
        replace_folder(path, new)
