"""The cautions that go with projections, whether they were just made or are read from a store."""

import xarray as xr

from mcbe._ensemble.store.projections import GROUP, why_left_out, wrongly_saved
from mcbe._ensemble.store.read import Store


def projection_cautions(projections: xr.Dataset) -> list[str]:
    """The notes of each scenario, one to a line of its variable `notes`. One that several have is given once."""
    by_note: dict[str, list[str]] = {}
    for name, notes in zip(projections["scenario"].values, projections["notes"].values, strict=True):
        for note in notes.splitlines():
            by_note.setdefault(note, []).append(name)
    return [f"scenario{'s' * (len(names) > 1)} {', '.join(names)}: {note}" for note, names in by_note.items()]


def saved_projection_cautions(store: Store) -> list[str]:
    if not store.has_group(GROUP):
        return []
    if reason := why_left_out(store):
        return [reason]
    notes = projection_cautions(store.group(GROUP))
    return [*wrongly_saved(store), *(f"Saved projections, {caution}" for caution in notes)]
