"""Changes which trials a finished store keeps."""

import dataclasses
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mcbe._assessment.edits import with_changes
from mcbe._assessment.overlay import DELETE
from mcbe._assessment.schema.ensemble import Filters
from mcbe._assessment.text import read_toml
from mcbe._ensemble.store.combined import pool_again
from mcbe._ensemble.store.edit import Editor, editing
from mcbe._ensemble.store.format import enclosing_store
from mcbe._ensemble.store.projections import STALE, are_stale
from mcbe._ensemble.store.read import Store, StorePath, resolve
from mcbe._errors import AssessmentWarning, InputError, Problem
from mcbe._models.structures import about_structure
from mcbe._paths import as_path


def _table_in(path: Path) -> Mapping[str, Any]:
    document, _ = read_toml(path)
    ensemble = document.get("ensemble")
    if not (isinstance(ensemble, dict) and isinstance(ensemble.get("filters"), dict)):
        message = "has no table [ensemble.filters]; put the filters under that heading, as in assessment.toml"
        raise InputError(Problem(path.name, "", message))
    return ensemble["filters"]


def _checked(name: str, store: Store, filters: Mapping[str, Any] | None) -> Filters:
    """These filters, or else the assessment's own, once it is known that they can be applied to an ordinary store."""
    assessment = store.assessment
    with about_structure(name):
        if filters is not None:
            for edit in (DELETE, filters):  # An edit alone would merge with the old filters.
                assessment = with_changes(assessment, {"ensemble": {"filters": edit}})
        store.rejections(assessment.settings.ensemble.filters)
    return assessment.settings.ensemble.filters


def refilter(store: StorePath, filters: Mapping[str, Any] | str | os.PathLike[str] | None) -> None:
    """Replace a store's filters, and so change which trials are kept. No trial is refitted or lost.

    In a combined store, each structure is filtered by itself and keeps its weight.

    Parameters
    ----------
    store
        The path of a store.
    filters
        The table [ensemble.filters] as a dict, or a TOML file that has it. None restores the assessment's
        own.

    Returns
    -------
    None

    Examples
    --------
    >>> analysis.refilter("tilefish.zarr", {"ranges": {"f_status": {"below": 1}}})
    >>> bool(mcbe.open("tilefish.zarr")["f_status"].max() < 1)
    True
    >>> analysis.refilter("tilefish.zarr", None)
    """
    file = "filters"
    if isinstance(filters, str | os.PathLike):
        file, filters = Path(filters).name, _table_in(as_path(filters, "a TOML file"))
    if outer := enclosing_store(resolve(store)):
        raise InputError(
            Problem(str(store), "", f"is one structure of a combined store; filter {outer} itself")
        )
    with editing(store) as editor:
        stores = editor.store.structures or editor.store.pooled
        try:
            chosen = {name: _checked(name, own, filters) for name, own in stores.items()}
        except InputError as error:
            problems = (
                dataclasses.replace(p, file=file) if isinstance(p, Problem) else p for p in error.problems
            )
            raise InputError(*problems) from None
        for name, own in stores.items():
            Editor(own.path).apply_filters(chosen[name])
        if editor.store.weights:
            pool_again(editor.path)
        if are_stale(Store(editor.path)):
            warnings.warn(STALE, AssessmentWarning, stacklevel=2)
