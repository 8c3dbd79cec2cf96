"""The changes that only a driver makes: more trials, other filters, a group of results."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from mcbe._assessment.schema.ensemble import Filters
from mcbe._ensemble.store import format
from mcbe._ensemble.store.arrays import consolidate, resize, write_dataset
from mcbe._ensemble.store.chunks import TrialWriter
from mcbe._ensemble.store.claim import Claim, locked, scratch
from mcbe._ensemble.store.files import PARTIAL, remove, replace_folder, root_metadata
from mcbe._ensemble.store.filters import reasons
from mcbe._ensemble.store.read import Store, StorePath, resolve
from mcbe._errors import InputError, McbeError, Problem, warn

_TRIAL_NUMBERS = ("trial", f"{format.DRAWS}/trial")


class Editor:
    """Changes a store whose lock is held. A kill at any moment leaves a store that opens and is right."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.store = Store(path)
        """The store as it now stands."""
        self._arrays = {
            name: self.store.chunked(name)
            for name, node in self.store.nodes.items()
            if name.rpartition("/")[0] in (format.ROOT, format.DRAWS)
            and (node.get("dimension_names") or [])[:1] == ["trial"]
        }
        """The run's arrays along `trial`."""

    def _publish(self, trials: int) -> None:
        """Gives every array this many trials, which also mends an extension that was cut short."""
        for name, array in self._arrays.items():
            resize(array.folder, self.store.nodes[name], trials)
            if name in _TRIAL_NUMBERS:
                array.update(np.arange(trials))
        consolidate(self.path)
        self.store = Store(self.path)

    def extend(self, trials: int) -> None:
        """Makes room for this many trials. A store never shrinks."""
        if trials > self.store.size:
            self._publish(trials)

    def trial_writer(self, claim: Claim) -> TrialWriter:
        for leftover in self.path.rglob(f"*{PARTIAL}"):
            remove(leftover)
        return TrialWriter(
            claim, {k: v for k, v in self._arrays.items() if k not in format.VERDICTS + _TRIAL_NUMBERS}
        )

    def apply_filters(self, filters: Filters) -> None:
        """Rewrites `kept` and `reasons`. Meanwhile `filtered_trials` tells readers not to trust them."""
        store = Store(self.path)
        why = reasons(store.rejections(filters))
        with root_metadata(self.path) as document:
            document["attributes"].update(filters=filters.model_dump_json(), filtered_trials=-1)
        self._arrays["kept"].update(why == "")
        self._arrays["reasons"].update(why)
        with root_metadata(self.path) as document:
            document["attributes"].update(filtered_trials=store.size - store.missing)
        self.store = Store(self.path)

    def replace_group(self, name: str, dataset: xr.Dataset) -> None:
        """Adds or replaces a child of the root. A dimension shared with the root must have its labels."""
        if name in (*format.RUN_GROUPS, *self.store.trials.variables):
            raise ValueError(f"{name!r} belongs to the run")
        xr.align(dataset, self.store.trials.coords, join="exact", copy=False)
        with scratch(self.path) as folder:
            write_dataset(folder / "new", dataset)
            with root_metadata(self.path) as document:  # So that old metadata never describes new chunks.
                nodes = document["consolidated_metadata"]["metadata"]
                for stale in [key for key in nodes if key.split("/")[0] == name]:
                    del nodes[stale]
            try:
                replace_folder(self.path / name, folder / "new")
            finally:  # Whichever group is there now.
                self._publish(self.store.size)


@contextlib.contextmanager
def editing(store: StorePath) -> Iterator[Editor]:
    """Holds the store's lock, or refuses if a run has it."""
    path = resolve(store)
    format.read_metadata(path)  # Before a lock file is left beside something that is no store.
    with locked(path):
        yield Editor(path)


def check_editable(store: StorePath, otherwise: str) -> None:
    """Refuses a store that is read-only or that a run is writing. It comes before work that is to be saved there."""
    path = resolve(store)
    format.read_metadata(path)
    if not os.access(path, os.W_OK):
        raise InputError(Problem(str(path), "", f"is read-only, so nothing can be saved in it; {otherwise}"))
    with locked(path):
        pass


@contextlib.contextmanager
def saving(what: str) -> Iterator[None]:
    """Turns a failure to save finished work into a warning, so that the work is still shown."""
    try:
        yield
    except (McbeError, OSError) as error:
        warn(f"The {what} are given here, but could not be saved in the store: {error}")
