"""Format 1: what a store holds besides its model's variables, and how one is recognised."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mcbe._errors import InputError, Problem
from mcbe._models.protocol import Variable

FORMAT_VERSION = 1
GENERATOR = "mcbe"
METADATA_FILE = "zarr.json"

ROOT, DRAWS, BASE, ASSESSMENT, START = "", "draws", "base", "assessment", "start"
"""The groups that a run writes."""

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


def read_metadata(path: Path) -> dict[str, Any]:
    """The root's metadata document, if the path holds a store that this version can read."""
    if not path.exists():
        raise InputError(Problem(str(path), "", "there is no store here; `mcbe run -o STORE` makes one"))
    try:
        document = json.loads((path / METADATA_FILE).read_text(encoding="utf-8"))
        generator, version = (document["attributes"][key] for key in ("generator", "format_version"))
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        generator = None
    if generator != GENERATOR:
        message = f"this is not an mcbe store, or its {METADATA_FILE} is damaged; give another path"
        raise InputError(Problem(str(path), "", message))
    if version != FORMAT_VERSION:
        message = (
            f"the store has format {version}, and this version of mcbe reads only format {FORMAT_VERSION}; "
            "install a newer mcbe"
        )
        raise InputError(Problem(str(path), "format_version", message))
    return document
