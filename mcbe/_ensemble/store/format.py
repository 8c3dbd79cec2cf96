"""Format 1: what a store holds besides its model's variables, and how one is recognised."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from mcbe._assessment.findings import TOML_FILE
from mcbe._errors import InputError, Problem
from mcbe._models.protocol import Variable
from mcbe._paths import patiently

FORMAT_VERSION = 1
GENERATOR = "mcbe"
METADATA_FILE = "zarr.json"
ENSEMBLE = "an ensemble"
"""What a store holds, unless its attribute `contents` says otherwise."""

ROOT, DRAWS, BASE, ASSESSMENT, START = "", "draws", "base", "assessment", "start"
RUN_GROUPS = (ROOT, DRAWS, BASE, ASSESSMENT, START)
"""The groups that a run writes."""
STRUCTURES = "structures"
"""A combined store's folder of its structures' own stores, and the attribute that lists them."""
ROW_GROUPS = (ROOT, DRAWS)
"""The groups whose arrays may have a row for each trial, or for each number of another job."""
VERDICTS = ("kept", "reasons")
"""What the driver works out from the filters."""

NOT_RUN, FITTED, FAILED = 0, 1, 2
COMPLETED = FITTED
"""The state FITTED, as it is called in jobs whose rows are not fits."""
NOT_RUN_REASON = "not run"

BOOKKEEPING = {
    "state": Variable((), "state of the trial: 0 not run, 1 fitted, 2 failed", dtype="int8"),
    "kept": Variable((), "fitted and passed every filter", dtype="bool"),
    "reasons": Variable((), "why the trial is not kept; empty if it is", dtype="str"),
}


@dataclass(frozen=True)
class Origin:
    """What decides a trial's result besides the assessment and its number. A store never mixes two."""

    seed: int
    model_version: str
    stream_version: str


def method_of(trials: xr.Dataset) -> str:
    """The method that made these trials. The first release had only the bootstrap, and did not name it."""
    return trials.attrs.get("method", "bootstrap")


def by_weight(weights: Mapping[str, float]) -> list[str]:
    """The structures that have any weight, the heaviest first. That one leads: its base fit stands for them all."""
    return sorted((name for name, weight in weights.items() if weight > 0), key=lambda name: -weights[name])


def row_dimension(nodes: dict[str, Any]) -> str:
    """The dimension along which a run fills the store, such as "trial". `nodes` is its consolidated metadata."""
    return nodes["state"]["dimension_names"][0]


def row_axis(name: str, nodes: dict[str, Any]) -> int | None:
    """The axis of this array along which a run fills it; None if it is not filled by rows."""
    dims, dimension = nodes[name].get("dimension_names") or [], row_dimension(nodes)
    return dims.index(dimension) if dimension in dims and name.rpartition("/")[0] in ROW_GROUPS else None


def enclosing_store(path: Path) -> Path | None:
    return next((folder for folder in reversed(path.parents) if _is_ours(folder)), None)


def _is_ours(folder: Path) -> bool:
    return all(os.path.isfile(folder / group / METADATA_FILE) for group in (ROOT, DRAWS, START))  # noqa: PTH113


def _what_it_is(path: Path) -> str:
    if store := enclosing_store(path):
        return f", but a part of one; give {store}"
    if path.suffix == ".toml" or (path / TOML_FILE).is_file():
        return ", but an assessment; a store is the folder that `mcbe run ASSESSMENT -o STORE` makes"
    return f", or its {METADATA_FILE} is damaged; give another path"


def read_metadata(path: Path, contents: str | None = None) -> dict[str, Any]:
    """The root's metadata document, if the path holds a store that this version can read.

    With `contents`, such as `ENSEMBLE`, a store of anything else is refused.
    """
    if not os.path.exists(path):  # noqa: PTH110 - Path.exists raises for a name that is too long
        raise InputError(Problem(str(path), "", "there is no store here; `mcbe run -o STORE` makes one"))
    try:
        document = json.loads(patiently((path / METADATA_FILE).read_bytes, path))
        generator, version = (document["attributes"][key] for key in ("generator", "format_version"))
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        generator = None
    if generator != GENERATOR:
        raise InputError(Problem(str(path), "", f"this is not an mcbe store{_what_it_is(path)}"))
    if version != FORMAT_VERSION:
        message = (
            f"the store has format {version}, and this version of mcbe reads only format {FORMAT_VERSION}; "
            "install a newer mcbe"
        )
        raise InputError(Problem(str(path), "format_version", message))
    if contents and contents != (held := document["attributes"].get("contents", ENSEMBLE)):
        raise InputError(Problem(str(path), "", f"this store holds {held}; give the store of {contents}"))
    return document
