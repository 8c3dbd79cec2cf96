"""The cautions that go with projections, whether they were just made or are read from a store."""

import xarray as xr

from mcbe._ensemble.store.projections import GROUP, STALE, are_stale
from mcbe._ensemble.store.read import Store


def projection_cautions(projections: xr.Dataset) -> list[str]:
    """The notes of each scenario, one to a line of its variable `notes`."""
    return [
        f"scenario {name}: {note}"
        for name, notes in zip(projections["scenario"].values, projections["notes"].values, strict=True)
        for note in notes.splitlines()
    ]


def saved_projection_cautions(store: Store) -> list[str]:
    if not store.has_group(GROUP):
        return []
    as_run = Store(store.path)  # `store` may be read against other limits.
    if are_stale(as_run):
        return [STALE]
    return [f"Saved projections, {caution}" for caution in projection_cautions(as_run.group(GROUP))]
