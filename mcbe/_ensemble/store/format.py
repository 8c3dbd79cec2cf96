"""Format 1: what a store holds besides its model's variables, and how one is recognised."""

import json
import os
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

ROOT, DRAWS, BASE, ASSESSMENT, START = "", "draws", "base", "assessment", "start"
RUN_GROUPS = (ROOT, DRAWS, BASE, ASSESSMENT, START)
"""The groups that a run writes."""
VERDICTS = ("kept", "reasons")
"""What the driver works out from the filters."""

NOT_RUN, FITTED, FAILED = 0, 1, 2
NOT_RUN_REASON = "not run"

TRIAL = Variable(("trial",), "trial number", dtype="int64")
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
    """The first release had only the bootstrap, and did not name it."""
    return trials.attrs.get("method", "bootstrap")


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


def read_metadata(path: Path) -> dict[str, Any]:
    """The root's metadata document, if the path holds a store that this version can read."""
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
    return document
