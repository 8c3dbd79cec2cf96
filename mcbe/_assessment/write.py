"""An assessment as files again, and hashes of what it means."""

import dataclasses
import hashlib
import json
import os
from pathlib import Path
from typing import Any

import tomlkit

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.findings import TOML_FILE
from mcbe._assessment.folders import write_new_files
from mcbe._assessment.schema.base import Quantity, Section
from mcbe._assessment.tables.table import table_text


def files(assessment: CheckedAssessment) -> dict[str, str]:
    """Each file's text by its name. `load.from_files` gives back the same assessment, to the bit."""
    text = assessment.text or tomlkit.dumps(_laid_out(assessment.document, depth=0))
    return {TOML_FILE: text} | {name: table_text(table) for name, table in assessment.tables.items()}


def write(assessment: CheckedAssessment, folder: str | os.PathLike[str]) -> Path:
    """Never overwrites a file."""
    return write_new_files(files(assessment), folder)


def inline(value: Any) -> Any:
    """The value as TOML on one line."""
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({str(key): inline(item) for key, item in value.items()})
        return table
    if isinstance(value, list | tuple):
        array = tomlkit.array()
        array.extend(inline(item) for item in value)
        return array
    return value


def _laid_out(table: dict[str, Any], depth: int) -> dict[str, Any]:
    """Sections and named entries get headers; parameters and other small tables stay on one line."""

    def holds_only_tables(value: dict[str, Any]) -> bool:
        return all(isinstance(item, dict) for item in value.values())

    def has_header(value: Any) -> bool:
        if not isinstance(value, dict) or depth > 2:
            return False
        return depth == 0 or holds_only_tables(table) or (depth == 1 and holds_only_tables(value))

    return {
        str(key): _laid_out(value, depth + 1) if has_header(value) else inline(value)
        for key, value in table.items()
    }


def fingerprints(assessment: CheckedAssessment) -> dict[str, str]:
    """A hash of each section and table. How many trials run, their seed and the filters are left out."""
    settings = assessment.settings
    ensemble = settings.ensemble
    parts = vars(settings) | {"ensemble": [sorted(set(ensemble.bootstrap)), sorted(ensemble.draws.items())]}
    del parts["projection"], parts["diagnostics"]  # No trial depends on them.
    texts = {f"{TOML_FILE}: {key}": json.dumps(part, default=_meaning) for key, part in parts.items()}
    texts |= {name: table_text(table) for name, table in assessment.tables.items()}
    return {name: hashlib.sha256(text.encode()).hexdigest() for name, text in texts.items()}


def _meaning(node: Any) -> Any:
    if isinstance(node, Quantity):
        return [node.same_as or node.value, node.estimate, node.prior]
    return vars(node) if isinstance(node, Section) else dataclasses.asdict(node)
