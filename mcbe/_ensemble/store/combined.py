"""Writes a combined store: each structure's own whole store, and their pooled trials in the root."""

import contextlib
import itertools
import json
import os
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from mcbe._ensemble.store import format
from mcbe._ensemble.store.arrays import consolidate, create_group, write_variable
from mcbe._ensemble.store.claim import scratch
from mcbe._ensemble.store.create import check_replaceable
from mcbe._ensemble.store.files import PARTIAL, replace_folder
from mcbe._ensemble.store.pooling import Pooling, check_poolable
from mcbe._ensemble.store.read import Store
from mcbe._models.registry import SEVERAL_MEASURES, SEVERAL_STRUCTURES, kind_of

_CHUNK = 500
_LONGEST_FOLDER = 40


def _link(source: str, target: str) -> None:
    """A store's files are replaced and never changed, so its next version may share them."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)


def _copy(source: Path, target: Path, by_links: bool) -> None:
    passing = shutil.ignore_patterns(".*", f"*{PARTIAL}")
    shutil.copytree(source, target, ignore=passing, copy_function=_link if by_links else shutil.copyfile)
    for folder, _, _ in os.walk(target):  # The source may be read-only.
        Path(folder).chmod(target.parent.stat().st_mode)


def _write_rows(
    path: Path,
    variables: Iterable[tuple[str, xr.Variable]],
    coordinates: Mapping[str, xr.Variable],
    attributes: dict[str, Any],
) -> None:
    create_group(path, attributes, [name for name, own in coordinates.items() if own.dims != (name,)])
    for name, variable in itertools.chain(coordinates.items(), variables):
        write_variable(path, name, variable, _CHUNK if "trial" in variable.dims else None)


class Assembly:
    """A combined store in the making. Each structure is added, and its own store copied or created."""

    def __init__(self, path: Path, new: Path) -> None:
        self._path, self._new = path, new
        self._gathered = new.with_name(format.STRUCTURES)
        self._entries: list[dict[str, Any]] = []
        create_group(self._gathered, {}, [])

    def add(self, name: str, weight: float, source: Store | None = None) -> Path:
        """Adds a structure, and returns the place of its own store. Without a `source`, the caller creates that."""
        taken, folder = {entry["folder"].lower() for entry in self._entries}, re.sub(r"[^\w+-]", "_", name)
        folder = folder[:_LONGEST_FOLDER]
        while folder.lower() in taken:
            folder += "_"
        self._entries.append({"name": name, "folder": folder, "weight": weight})
        if source:
            _copy(source.path, self._gathered / folder, source.path.is_relative_to(self._path))
        return self._gathered / folder

    def _attributes(self, pooled: Mapping[str, Store]) -> dict[str, Any]:
        def joined(key: str, separator: str) -> str:
            values = (store.metadata["attributes"].get(key, "bootstrap") for store in pooled.values())
            return separator.join(dict.fromkeys(filter(None, values)))

        leading, total = next(iter(pooled.values())), sum(entry["weight"] for entry in self._entries)
        attributes = {
            key: value for key, value in leading.metadata["attributes"].items() if key != "coordinates"
        }
        attributes |= {
            "description": joined("description", " "),
            "method": joined("method", " and "),
            "filtered_trials": sum(store.size - store.missing for store in pooled.values()),
            format.STRUCTURES: json.dumps([own | {"weight": own["weight"] / total} for own in self._entries]),
        }
        if len(pooled) > 1:
            measures = {kind_of(store.trials).stock_measure for store in pooled.values()}
            attributes |= {SEVERAL_STRUCTURES: len(pooled), SEVERAL_MEASURES: int(len(measures) > 1)}
        return attributes

    def _write_root(self) -> Store:
        """Writes the pooled root.

        Returns the leading structure's store, whose base fit and assessment the root shows.
        """
        stores = {entry["name"]: Store(self._gathered / entry["folder"]) for entry in self._entries}
        weights = {entry["name"]: entry["weight"] for entry in self._entries}
        check_poolable({name: store.trials for name, store in stores.items()})
        pooled = {name: stores[name] for name in format.by_weight(weights)}
        trials = Pooling({name: store.trials for name, store in pooled.items()})
        numbers = {"trial": trials.trial_numbers()}
        coordinates = numbers | trials.shared_coordinates() | trials.trial_coordinates(weights)
        _write_rows(self._new, trials.variables(), coordinates, self._attributes(pooled))

        # Each structure's bootstrapped data stay in its own store.
        own_draws = {
            name: store.draws[
                [key for key in store.draws if store.draws[key].attrs.get("kind") == "draw"]
            ].assign_coords(trial=store.trials["trial"].values)
            for name, store in pooled.items()
        }
        _write_rows(self._new / format.DRAWS, Pooling(own_draws).variables(), numbers, {})
        return next(iter(pooled.values()))

    def finish(self, old: Store | None) -> None:
        """Pools the structures, and puts the store in place. Saved results of the `old` one go with it."""
        leading = self._write_root()
        for group in (format.BASE, format.ASSESSMENT, format.START):
            _copy(leading.path / group, self._new / group, by_links=True)
        if old:
            has_same_leader = old.leading.path.name == leading.path.name
            for group in old.saved_groups:
                if has_same_leader or not group.startswith("diagnostics"):
                    _copy(old.path / group, self._new / group, by_links=True)
        self._gathered.rename(self._new / format.STRUCTURES)
        consolidate(self._new)
        check_replaceable(self._path)
        replace_folder(self._path, self._new)


@contextlib.contextmanager
def assembling(path: Path, old: Store | None = None) -> Iterator[Assembly]:
    """Puts a combined store at `path`, whole or not at all, once its structures have been added. It needs the lock."""
    with scratch(path) as folder:
        yield (assembly := Assembly(path, folder / "new"))
        assembly.finish(old)


def pool_again(path: Path) -> None:
    """Brings the root of a combined store up to date with its structures' own stores. It needs the lock."""
    store = Store(path)
    with assembling(path, store) as assembly:
        for name, structure in store.structures.items():
            assembly.add(name, store.weights[name], structure)
