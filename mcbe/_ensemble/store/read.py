"""Reads a store, finished or not."""

import json
import os
import warnings
from collections.abc import Mapping
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.schema.ensemble import Filters
from mcbe._ensemble.store import format
from mcbe._ensemble.store.damage import check_whole, lacks_verdicts
from mcbe._ensemble.store.filters import reasons, rejections
from mcbe._ensemble.store.lazy import open_group
from mcbe._ensemble.store.pooling import SOURCE_TRIAL, STRUCTURE, Pooling, pooled_rejections
from mcbe._ensemble.store.shared_chains import with_chain_numbers
from mcbe._errors import AssessmentWarning, warn
from mcbe._models.fit import ModelFit
from mcbe._models.loading import from_files
from mcbe._models.status import STATUS
from mcbe._paths import as_path

StorePath = str | os.PathLike[str]


def resolve(path: StorePath) -> Path:
    """A store's path in one spelling, which also holds on workers that run in other folders."""
    return as_path(path, "a store").resolve()


@lru_cache(maxsize=16)
def _assessment_of(files: tuple[tuple[str, str], ...]) -> CheckedAssessment:
    """The assessment that these files hold. It is cached: checking is slow, and a command opens its store often."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AssessmentWarning)  # The run gave them.
        return from_files(dict(files))


class Store:
    """A store as it stood when it was opened. A group is read when it is first used, without Dask."""

    _base_label = "Base fit"

    def __init__(self, path: StorePath) -> None:
        self.path = resolve(path)
        self.metadata = format.read_metadata(self.path, format.ENSEMBLE)
        self.nodes: dict[str, dict[str, Any]] = self.metadata["consolidated_metadata"]["metadata"]
        check_whole(self.path, self.nodes, format.RUN_GROUPS)
        self.size: int = self.nodes["state"]["shape"][0]
        """How many trials it has room for."""
        attributes = self.metadata["attributes"]
        self.origin = format.Origin(
            attributes["seed"], attributes["model_version"], attributes["stream_version"]
        )
        self.versions: dict[str, str] = json.loads(attributes["versions"])
        self.filters = Filters.model_validate_json(attributes["filters"])
        """Those in force, which replace the stored assessment's own."""
        self.with_hessian = bool(attributes["with_hessian"])
        self._listed = json.loads(attributes.get(format.STRUCTURES, "[]"))
        self.weights: dict[str, float] = {entry["name"]: entry["weight"] for entry in self._listed}
        """A combined store's weight for each structure. An ordinary store has none."""
        self.pools_several = len(format.by_weight(self.weights)) > 1

    def _own_store(self, path: Path) -> "Store":
        return Store(path)

    @cached_property
    def structures(self) -> dict[str, "Store"]:
        """A combined store's structures by name, each as the ordinary store that it holds."""
        return {
            own["name"]: self._own_store(self.path / format.STRUCTURES / own["folder"])
            for own in self._listed
        }

    @cached_property
    def pooled(self) -> dict[str, "Store"]:
        """The ordinary stores that its trials come from: its structures with weight, the heaviest first, or itself."""
        return {name: self.structures[name] for name in format.by_weight(self.weights)} or {"": self}

    @property
    def leading(self) -> "Store":
        """The ordinary store whose base fit and assessment this one shows."""
        return next(iter(self.pooled.values()))

    def source_of(self, trial: int) -> tuple["Store", int]:
        """The ordinary store that holds one of these trials, and its number there."""
        if not (self.weights and trial in range(self.size)):
            return self, trial
        own = self.trials[[STRUCTURE, SOURCE_TRIAL]].isel(trial=int(trial))
        return self.structures[own[STRUCTURE].item()], int(own[SOURCE_TRIAL])

    @property
    def saved_groups(self) -> list[str]:
        """The groups that later commands have saved."""
        groups = [
            name for name, node in self.nodes.items() if node["node_type"] == "group" and "/" not in name
        ]
        return sorted(set(groups) - {*format.RUN_GROUPS, format.STRUCTURES})

    def has_group(self, name: str) -> bool:
        return name in self.nodes

    def group(self, name: str) -> xr.Dataset:
        """A group whose arrays are read as they are used."""
        if (
            name not in format.RUN_GROUPS
        ):  # Checked only now, so that the command that made it can replace it.
            check_whole(self.path, self.nodes, [name])
        return open_group(self.path, self.metadata, name)

    def _with_labels_read(self, name: str) -> xr.Dataset:
        """A group of the run's, in which only the arrays along `trial` are still to be read."""
        group = self.group(name)
        for variable in group.variables.values():
            if "trial" not in variable.dims:
                variable.load()
        return group

    @cached_property
    def _root(self) -> xr.Dataset:
        root = self._with_labels_read(format.ROOT)
        # `state` comes first, so that a trial that it calls done is whole, even while a run adds more.
        for name in ("state", "kept"):
            root.variables[name].load()
        return root

    @cached_property
    def state(self) -> np.ndarray:
        return self._root["state"].values

    @property
    def missing(self) -> int:
        """How many trials have not been run."""
        return int((self.state == format.NOT_RUN).sum())

    @cached_property
    def trials(self) -> xr.Dataset:
        """The root group, with every trial, kept or not."""
        root = with_chain_numbers(self._root)
        if root.attrs["filtered_trials"] == self.state.size - self.missing and not lacks_verdicts(self.path):
            return root
        # A run is still going, or was killed before it could apply the filters, or their files are lost.
        why = reasons(self.rejections())
        return root.assign(kept=root["kept"].copy(data=why == ""), reasons=root["reasons"].copy(data=why))

    @cached_property
    def kept(self) -> xr.Dataset:
        return self.trials.isel(trial=np.flatnonzero(self.trials["kept"].values))

    def kept_under(self, weights: Mapping[str, float]) -> xr.Dataset:
        """The status and weights that a combined store's kept trials would have under other weights."""
        pooling = Pooling({name: self.structures[name].trials for name in format.by_weight(weights)})
        coordinates = pooling.trial_coordinates(weights) | {"trial": pooling.trial_numbers()}
        trials = xr.Dataset({name: pooling.variable(name) for name in ("kept", *STATUS)}, coordinates)
        return trials.isel(trial=np.flatnonzero(trials["kept"].values))

    @cached_property
    def draws(self) -> xr.Dataset:
        """The drawn inputs and bootstrapped data of every trial."""
        _ = self.state  # Read before the draws.
        return self._with_labels_read(format.DRAWS)

    @cached_property
    def base(self) -> ModelFit:
        dataset, start = (self.group(name).load() for name in (format.BASE, format.START))
        model_start = {
            str(name).removeprefix("model_"): start[name].values for name in start if name != "inputs"
        }
        n_parameters, messages = dataset.attrs.pop("n_parameters"), json.loads(dataset.attrs.pop("warnings"))
        return ModelFit(dataset, n_parameters, tuple(messages), start["inputs"].values, model_start)

    @property
    def base_warnings(self) -> list[str]:
        """The base fit's warnings, for whoever is handed the store and did not see the run."""
        return [f"{self._base_label}: {message}" for message in self.base.warnings]

    @cached_property
    def assessment(self) -> CheckedAssessment:
        group = self.group(format.ASSESSMENT)
        return _assessment_of(
            tuple(zip(group["file"].values.tolist(), group["text"].values.tolist(), strict=True))
        )

    def rejections(self, filters: Filters | None = None) -> xr.DataArray:
        """Which rule rejects which trial, under these filters or the store's own. Nothing is written."""
        if not self.weights:
            return rejections(self._root, self.draws, lambda: self.assessment, filters or self.filters)
        by_structure = {name: store.rejections(filters) for name, store in self.pooled.items()}
        return pooled_rejections(by_structure, self._root)

    def warn_if_unfinished(self) -> None:
        if self.missing:
            message = (
                f"{self.path} is unfinished: {self.missing:,} of its {self.state.size:,} trials are missing. "
                "Repeat the command that made it to run them."
            )
            warnings.warn(message, AssessmentWarning, stacklevel=3)


def open(store: StorePath) -> xr.Dataset:
    """Open the kept trials of a store. It warns if the run is unfinished, or its projections are known to be wrong.

    Parameters
    ----------
    store
        The path of a store.

    Returns
    -------
    xarray.Dataset
        Variables with more dimensions than `trial` are lazy Dask arrays. The others are in memory, so that
        `median()` and selection by a condition work on them directly. The trials of a combined store also have
        the coordinates `structure` and `trial_weight`, which the functions of `mcbe.analysis` honour.

    Examples
    --------
    >>> trials = mcbe.open("tilefish.zarr")
    >>> chance_of_overfishing = float((trials["f_status"] > 1).mean())
    """
    from mcbe._ensemble.store.projections import wrongly_saved  # That module builds on this one.

    opened = Store(store)
    opened.warn_if_unfinished()
    warn(*wrongly_saved(opened))
    trials = opened.trials
    wide = [name for name, array in trials.data_vars.items() if array.ndim > 1]
    chunked = {
        name: trials.variables[name].chunk({"trial": trials[name].encoding["chunks"][0]}) for name in wide
    }
    kept = trials.assign(chunked).isel(trial=np.flatnonzero(trials["kept"].values))
    for variable in kept.variables.values():
        if variable.ndim == 1 and variable.dtype.kind in "bif":
            variable.load()
    return kept.assign_coords({STRUCTURE: kept[STRUCTURE].astype(object)}) if opened.weights else kept
