"""An assessment as files again, and hashes of what it means."""

import dataclasses
import hashlib
import json
import os
from pathlib import Path
from typing import Any

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.findings import TOML_FILE
from mcbe._assessment.folders import write_new_files
from mcbe._assessment.schema.base import Quantity, Section
from mcbe._assessment.tables.table import table_text
from mcbe._assessment.toml_text import toml_text


def files(assessment: CheckedAssessment) -> dict[str, str]:
    """Each file's text by its name. `load.from_files` gives back the same assessment, to the bit."""
    text = assessment.text or toml_text(assessment.document)
    return {TOML_FILE: text} | _data_files(assessment)


def _data_files(assessment: CheckedAssessment) -> dict[str, str]:
    own = assessment.own_files.texts if assessment.own_files else {}
    return own | {name: table_text(table) for name, table in assessment.tables.items()}


def write(assessment: CheckedAssessment, folder: str | os.PathLike[str]) -> Path:
    """Writes the assessment into a folder. It never overwrites a file."""
    return write_new_files(files(assessment), folder)


def fingerprints(assessment: CheckedAssessment) -> dict[str, str]:
    """A hash of each section and table. The trials' number, seed, method and filters are left out."""
    settings = assessment.settings
    ensemble = settings.ensemble
    parts = vars(settings) | {"ensemble": [sorted(set(ensemble.bootstrap)), sorted(ensemble.draws.items())]}
    for key in (
        "projection",
        "mse",
        "diagnostics",
        "agepro",
        "imported",
        "awaited",
    ):  # No trial depends on them.
        del parts[key]
    texts = {f"{TOML_FILE}: {key}": json.dumps(part, default=_meaning) for key, part in parts.items()}
    texts |= _data_files(assessment)
    return {name: hashlib.sha256(text.encode()).hexdigest() for name, text in texts.items()}


def _meaning(node: Any) -> Any:
    if isinstance(node, Quantity):
        return [node.same_as or node.value, node.estimate, node.prior]
    return vars(node) if isinstance(node, Section) else dataclasses.asdict(node)
