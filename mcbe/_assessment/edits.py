"""Changed copies of an assessment."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import tomlkit
from numpy.typing import NDArray

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.findings import TOML_FILE, suggestion
from mcbe._assessment.load import assemble, from_frames, pick, table_in
from mcbe._assessment.overlay import DELETE, overlay, value_at
from mcbe._assessment.schema.ensemble import METHODS, input_name
from mcbe._assessment.tables.spec import TableSpec
from mcbe._assessment.tables.table import table_text
from mcbe._assessment.text import parse_toml
from mcbe._assessment.units import refuse_hidden_multipliers
from mcbe._errors import InputError, Problem


def with_changes(
    assessment: CheckedAssessment,
    edits: Mapping[str, Any] | None = None,
    tables: Mapping[str, pd.DataFrame] | None = None,
) -> CheckedAssessment:
    """With `edits` laid over the TOML and `tables` in place of those files; checked like any other.

    A fleet or an index that the edits delete loses its rows. A newly named file is read from the folder.
    """
    frames = dict(tables or {})
    keys = _less_columns(assessment, edits or {}, frames)

    def edit(document: Any) -> None:
        overlay(document, keys, assessment.format.settings)

    def source(file: str, spec: TableSpec) -> str:
        if file in frames:
            return from_frames(frames)(file, spec)
        if file not in assessment.tables and assessment.folder:
            return table_in(assessment.folder, file)
        table = pick(assessment.tables, file)
        return table_text(table[table[spec.keys[0]].isin(spec.names)] if spec.names else table)

    document = deepcopy(assessment.document)
    edit(document)
    text = edited_text(assessment, edit, document)
    changed = assemble(assessment.format, document, source, text, assessment.folder)
    for file in [file for file in frames if file not in changed.tables]:
        raise InputError(
            Problem(file, "", f"the settings name no such table; {suggestion(file, changed.tables)}")
        )
    refuse_hidden_multipliers(changed.settings, assessment.settings)
    still_true = {
        file: messages
        for file, messages in assessment.file_cautions.items()
        if file not in (tables or {}) and (file in changed.tables) == (file in assessment.tables)
    }
    return replace(changed, file_cautions=changed.file_cautions | still_true)


def with_method(assessment: CheckedAssessment, method: str | None) -> CheckedAssessment:
    """With this `ensemble.method`; None keeps its own."""
    if method in (None, assessment.settings.ensemble.method):
        return assessment
    if method not in METHODS:
        raise InputError(f'there is no method "{method}"; {suggestion(str(method), METHODS)}')
    return with_changes(assessment, {"ensemble.method": method})


def _less_columns(
    assessment: CheckedAssessment, edits: Mapping[str, Any], frames: dict[str, pd.DataFrame], above: str = ""
) -> dict[str, Any]:
    """The edits of the TOML. Those that name a column of a table, as a draw would, are made in `frames`."""
    others = {}
    for key, edit in edits.items():
        name = input_name(f"{above}{key}")
        block = assessment.inputs.blocks.get(name)
        is_key = value_at(assessment.document, name.split(".")) is not None
        if block and block.columns == ("cv",) and (is_key or "cv" not in frames.get(block.file, ["cv"])):
            others[key] = edit
            if is_key:
                _clear_single_cv(assessment, name, frames)
        elif block and not is_key:
            _set_column(assessment, name, edit, frames)
        elif not (isinstance(edit, Mapping) and edit):
            others[key] = edit
        elif inner := _less_columns(assessment, edit, frames, f"{name}."):
            others[key] = inner
    return others


def _clear_single_cv(assessment: CheckedAssessment, name: str, frames: dict[str, pd.DataFrame]) -> None:
    """Blanks the CVs that the key `name` filled in, for its new value to fill again."""
    file, old = assessment.inputs.blocks[name].file, value_at(assessment.document, name.split("."))
    table = frames[file] = frames.get(file, assessment.tables[file]).copy()
    key = assessment.tables[file].columns[0]
    if {key, "cv", "bootstrap_cv"} <= set(table):
        filled = (table[key] == name.split(".")[1]) & (table["cv"] == old)
        table.loc[filled & (table["bootstrap_cv"] == old), "bootstrap_cv"] = np.nan
        table.loc[filled, "cv"] = np.nan


def _set_column(
    assessment: CheckedAssessment, name: str, values: Any, frames: dict[str, pd.DataFrame]
) -> None:
    block = assessment.inputs.blocks[name]
    own = assessment.tables[block.file]
    table = frames[block.file] = frames.get(block.file, own).copy()
    if not (table.index.equals(own.index) and set(block.columns) <= set(table)):
        raise InputError(
            Problem(TOML_FILE, name, f"{block.file} is replaced too; make this change in that table")
        )
    try:
        cells = np.asarray(values, dtype=float)
        table.loc[block.rows, list(block.columns)] = cells.reshape(block.slots.shape) if cells.ndim else cells
    except (TypeError, ValueError):
        message = f"is in the table {block.file}; give one number, or a list of {block.slots.size}"
        raise InputError(Problem(TOML_FILE, name, message)) from None


def with_inputs(assessment: CheckedAssessment, values: NDArray[np.float64]) -> CheckedAssessment:
    """The assessment whose input vector is `values`.

    A draw that multiplies a changed input or centres on it is left out, as it would now mean something else.
    """
    inputs = assessment.inputs
    changed = (values != inputs.values) & ~(np.isnan(values) & np.isnan(inputs.values))
    tables: dict[str, pd.DataFrame] = {}
    for block in inputs.blocks.values():
        if changed[block.slots].any():
            table = tables.setdefault(block.file, assessment.tables[block.file].copy())
            table.loc[block.rows, list(block.columns)] = values[block.slots]

    outdated = [
        name
        for name, draw in assessment.settings.ensemble.draws.items()
        if draw.is_relative and any(changed[inputs.slots_of(key)].any() for key in draw.input)
    ]

    edits: dict[str, Any] = {f"ensemble.draws.{name}": DELETE for name in outdated}
    for name, scalar in inputs.scalars.items():
        if changed[scalar.slot] and scalar.quantity.same_as is None:
            is_table = isinstance(value_at(assessment.document, scalar.path), dict)
            end = ".start" if scalar.quantity.estimate else ".value" if is_table else ""
            edits[name + end] = float(values[scalar.slot])
    return with_changes(assessment, edits, tables)


def edited_text(
    assessment: CheckedAssessment, edit: Callable[[Any], Any], document: dict[str, Any]
) -> str | None:
    """The author's text with the same edit, comments kept, unless it then reads differently."""
    if assessment.text is None or repr(document) == repr(assessment.document):
        return assessment.text
    try:
        commented = tomlkit.parse(assessment.text)
        edit(commented)
        text = tomlkit.dumps(commented)
        reread = parse_toml(text, TOML_FILE)
    except (ValueError, tomlkit.exceptions.TOMLKitError):
        return None
    return text if reread == document and _entry_order(reread) == _entry_order(document) else None


def _entry_order(document: dict[str, Any]) -> dict[str, list[str]]:
    """The order of fleets, curves and other named entries is part of the meaning."""
    return {
        key: list(section)
        for key, section in document.items()
        if isinstance(section, dict) and all(isinstance(entry, dict) for entry in section.values())
    }
