"""Diagnostics beside an ensemble in its store, a group for each."""

import xarray as xr

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.write import fingerprints
from mcbe._ensemble.store.edit import editing
from mcbe._ensemble.store.read import Store, StorePath
from mcbe._errors import InputError, Problem

NAMES = (
    *("base", "sensitivities", "retrospective", "hindcast", "profiles", "jitter"),
    *("runs_tests", "composition_residuals", "catch_curves", "self_test", "spawner_recruit", "coverage"),
)
"""The children of a result, in reading order."""
_PREFIX = "diagnostics_"


def check_belongs(store: Store, assessment: CheckedAssessment) -> None:
    changed = fingerprints(store.assessment).items() ^ fingerprints(assessment).items()
    if parts := sorted({part for part, _ in changed}):
        message = (
            f"was made from another assessment (it differs in {', '.join(parts)}); give this one's store"
        )
        raise InputError(Problem(str(store.path), "", message))


def save(result: xr.DataTree, store: StorePath, assessment: CheckedAssessment) -> None:
    """Saves diagnostics in a store. They replace earlier ones of their kinds, and leave the others."""
    with editing(store) as editor:
        check_belongs(editor.store, assessment)
        for name, child in result.children.items():
            editor.replace_group(f"{_PREFIX}{name}", child.to_dataset())


def read(store: Store) -> xr.DataTree | None:
    groups = {name: store.group(_PREFIX + name).load() for name in NAMES if store.has_group(_PREFIX + name)}
    return xr.DataTree.from_dict(groups) if groups else None
