"""Gives two assessments the same names for the same series and tables, so that only real differences are left."""

import itertools
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.findings import Findings
from mcbe._assessment.load import assemble, from_frames
from mcbe._assessment.overlay import overlay, value_at
from mcbe._assessment.peel import SERIES_IN
from mcbe._assessment.schema.base import Holds, keys_holding
from mcbe._models.variants import BESIDE_THE_FIT

_UNFITTED = (*BESIDE_THE_FIT, "imported", "awaited")
_NAMING_KEYS = {
    "fleets": ("fleet", "f_of", "follows", "initial_f_from"),
    "indices": ("index",),
    "compositions": (),
}
_ALIKE, _FEWEST_SHARED_YEARS = 0.7, 3
"""Two series are one if their logarithms correlate this well, over at least so many years."""


@dataclass(frozen=True)
class Pair:
    """Two assessments that keep each table under the same file name, and hold only what a fit reads."""

    old: CheckedAssessment
    new: CheckedAssessment
    keys: dict[str, str]
    """The key that names each table, by its shared file name."""
    labels: dict[str, str]
    """What the user calls each file, by its shared name."""
    renamed: dict[str, str]
    """The old dotted name of each series that the new assessment calls otherwise, with its new one."""


def aligned(old: CheckedAssessment, new: CheckedAssessment) -> Pair:
    old, new, renamed = _fitted_part(old), _fitted_part(new), dict[str, str]()
    for section in SERIES_IN:
        if names := _matches(old, new, section):
            old = _with_names(old, section, names)
            renamed |= {f"{section}.{before}": f"{section}.{after}" for before, after in names.items()}
    old_files, new_files = _files(old), _files(new)
    shared = {key: f"table_{number}.csv" for number, key in enumerate(old_files | new_files)}
    # These have a default, so an assessment may name them although it has no such series.
    defaults = {key: file for key, file in shared.items() if key in ("tables.discards", "tables.indices")}

    def with_shared_files(assessment: CheckedAssessment, files: dict[str, str]) -> CheckedAssessment:
        edits = defaults | {key: shared[key] for key in files}
        document = overlay(deepcopy(assessment.document), edits, assessment.format.settings)
        return rebuilt(
            assessment, document, {shared[key]: assessment.tables[file] for key, file in files.items()}
        )

    return Pair(
        with_shared_files(old, old_files),
        with_shared_files(new, new_files),
        {file: key for key, file in shared.items()},
        {shared[key]: file for key, file in (old_files | new_files).items()},
        renamed,
    )


def rebuilt(
    like: CheckedAssessment, document: dict[str, Any], tables: dict[str, pd.DataFrame]
) -> CheckedAssessment:
    return assemble(like.format, document, from_frames(tables), None)


def series_of(assessment: CheckedAssessment) -> list[str]:
    """The dotted names of its fleets, indices and compositions."""
    return [f"{section}.{name}" for section in SERIES_IN for name in assessment.document.get(section, {})]


def file_of(assessment: CheckedAssessment, series: str) -> str:
    return assessment.inputs.blocks[f"{series}.observed"].file


def rows_of(assessment: CheckedAssessment, series: str) -> pd.DataFrame:
    block = assessment.inputs.blocks[f"{series}.observed"]
    return assessment.tables[block.file].loc[block.rows]


def _fitted_part(assessment: CheckedAssessment) -> CheckedAssessment:
    document = {key: item for key, item in assessment.document.items() if key not in _UNFITTED}
    document |= {"name": "", "description": "", "model": assessment.settings.model}
    return rebuilt(assessment, document, assessment.tables)


def _files(assessment: CheckedAssessment) -> dict[str, str]:
    return {key: file for key, file, _ in assessment.format.tables(assessment.settings, Findings())}


def _matches(old: CheckedAssessment, new: CheckedAssessment, section: str) -> dict[str, str]:
    """The series of this section that only changed their names: the new name by the old."""
    before, after = old.document.get(section, {}), new.document.get(section, {})
    gone, come = (
        [name for name in before if name not in after],
        [name for name in after if name not in before],
    )
    likeness = {
        (a, b): _likeness(old, new, section, a, b)
        for a, b in itertools.product(gone, come)
        if before[a].get("kind", "landings") == after[b].get("kind", "landings")
    }
    names: dict[str, str] = {}
    for a, b in sorted(likeness, key=lambda pair: -likeness[pair]):
        left = [pair for pair in likeness if pair[0] not in names and pair[1] not in names.values()]
        # Catches cannot just vanish, so the last fleet that is left on each side is the same one.
        if (a, b) in left and (likeness[a, b] > _ALIKE or (section == "fleets" and len(left) == 1)):
            names[a] = b
    return names


def _likeness(old: CheckedAssessment, new: CheckedAssessment, section: str, before: str, after: str) -> float:
    """How alike two series are: 1 if they sample the same fleet or index, or else how well their values correlate."""
    sources = [
        {key: entry[key] for key in ("fleet", "index") if key in entry}
        for entry in (old.document[section][before], new.document[section][after])
    ]
    is_of_one_source = bool(sources[0]) and sources[0] == sources[1]
    if section == "compositions":
        return float(is_of_one_source)
    sides = ((old, before), (new, after))
    values = pd.concat(
        [rows_of(side, f"{section}.{name}").set_index("year")["observed"] for side, name in sides], axis=1
    )
    logs = np.log(values[(values > 0).all(axis=1)].to_numpy())
    if len(logs) < _FEWEST_SHARED_YEARS or not logs.std(axis=0).all():
        return 0.0
    return float(np.corrcoef(logs.T)[0, 1]) + is_of_one_source


def _with_names(assessment: CheckedAssessment, section: str, names: dict[str, str]) -> CheckedAssessment:
    """The same assessment, with these series renamed wherever they are named."""

    def dotted(text: Any) -> Any:
        head, name, *rest = [*text.split("."), ""] if isinstance(text, str) else ("", "", "")
        return ".".join([head, names[name], *rest[:-1]]) if head == section and name in names else text

    def renamed(node: Any, is_name: bool = False) -> Any:
        if isinstance(node, dict):
            return {
                dotted(key): renamed(item, is_name or key in _NAMING_KEYS[section])
                for key, item in node.items()
            }
        if isinstance(node, list):
            return [renamed(item) for item in node]
        return names.get(node, node) if is_name else dotted(node)

    document = renamed(assessment.document)
    for *table, key in [(section,), *keys_holding(assessment.settings, Holds(section))]:
        holder = value_at(
            document, [names.get(str(step), step) if table[:1] == [section] else step for step in table]
        )
        if isinstance(entries := (holder or {}).get(key), dict):
            holder[key] = {names.get(name, name): entry for name, entry in entries.items()}
        elif isinstance(entries, list):
            holder[key] = [names.get(name, name) for name in entries]

    def tables() -> Iterator[tuple[str, pd.DataFrame]]:
        for file, table in assessment.tables.items():
            if "parameter" in table:
                table = table.assign(parameter=table["parameter"].map(dotted))
            yield file, table.replace({SERIES_IN[section]: names})

    return rebuilt(assessment, document, dict(tables()))
