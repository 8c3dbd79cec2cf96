"""Changes which trials a finished store keeps."""

import dataclasses
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mcbe._assessment.edits import with_changes
from mcbe._assessment.overlay import DELETE
from mcbe._assessment.text import read_toml
from mcbe._ensemble.store.edit import editing
from mcbe._ensemble.store.projections import STALE, are_stale
from mcbe._ensemble.store.read import StorePath
from mcbe._errors import AssessmentWarning, InputError, Problem
from mcbe._paths import as_path


def _table_in(path: Path) -> Mapping[str, Any]:
    document, _ = read_toml(path)
    ensemble = document.get("ensemble")
    if not (isinstance(ensemble, dict) and isinstance(ensemble.get("filters"), dict)):
        message = "has no table [ensemble.filters]; put the filters under that heading, as in assessment.toml"
        raise InputError(Problem(path.name, "", message))
    return ensemble["filters"]


def refilter(store: StorePath, filters: Mapping[str, Any] | str | os.PathLike[str] | None) -> None:
    """Replace a store's filters, and so change which trials are kept. No trial is refitted or lost.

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
    with editing(store) as editor:
        assessment = editor.store.assessment
        try:
            if filters is not None:
                for edit in (DELETE, filters):  # An edit alone would merge with the old filters.
                    assessment = with_changes(assessment, {"ensemble": {"filters": edit}})
            editor.apply_filters(assessment.settings.ensemble.filters)
        except InputError as error:
            problems = (
                dataclasses.replace(p, file=file) if isinstance(p, Problem) else p for p in error.problems
            )
            raise InputError(*problems) from None
        if are_stale(editor.store):
            warnings.warn(STALE, AssessmentWarning, stacklevel=2)
