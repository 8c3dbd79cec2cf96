"""The changes that only a driver makes: other filters, or a group of results."""

import contextlib
import os
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import xarray as xr

from mcbe._assessment.schema.ensemble import Filters
from mcbe._ensemble.store import format
from mcbe._ensemble.store.arrays import write_dataset
from mcbe._ensemble.store.claim import locked, scratch
from mcbe._ensemble.store.files import replace_folder, root_metadata
from mcbe._ensemble.store.filters import reasons
from mcbe._ensemble.store.read import Store, StorePath, resolve
from mcbe._ensemble.store.rows import RowStore
from mcbe._errors import InputError, McbeError, Problem, warn
from mcbe_model import CONVERGED_GRADIENT


class Editor:
    """Changes a store whose lock is held. A kill at any moment leaves a store that opens and is right."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._rows = RowStore(path, format.ENSEMBLE)

    @cached_property
    def store(self) -> Store:
        """The store as it now stands."""
        return Store(self.path)

    def apply_filters(self, filters: Filters) -> None:
        """Rewrites `kept` and `reasons`. Meanwhile `filtered_trials` tells readers not to trust them."""
        store = self.store
        tolerance = float(store.group(format.START).get("model_tolerance", 0))
        if tolerance > max(filters.max_gradient, CONVERGED_GRADIENT):
            warn(
                f"These trials were fitted for a max_gradient of {tolerance:g}, so {filters.max_gradient:g} rejects "
                "some that are sound. Set it in the assessment's ensemble.filters, and run into a new store."
            )
        why = reasons(store.rejections(filters))
        with root_metadata(self.path) as document:
            document["attributes"].update(filters=filters.model_dump_json(), filtered_trials=-1)
        self._rows.arrays["kept"].update(why == "")
        self._rows.arrays["reasons"].update(why)
        with root_metadata(self.path) as document:
            document["attributes"].update(filtered_trials=store.size - store.missing)
        del self.store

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
                self._rows.publish(self._rows.size)
                del self.store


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
