"""Changed copies of an assessment."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import tomlkit
from numpy.typing import NDArray

from mcbe._assessment.aligned import Misfit, aligned
from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.findings import TOML_FILE, listed, suggestion
from mcbe._assessment.load import assemble, from_frames, pick, table_in
from mcbe._assessment.lost_keys import lost_keys
from mcbe._assessment.overlay import DELETE, overlay, value_at
from mcbe._assessment.schema.ensemble import METHODS, input_name
from mcbe._assessment.tables.spec import TableSpec
from mcbe._assessment.text import parse_toml
from mcbe._assessment.units import refuse_hidden_multipliers
from mcbe._errors import InputError, Problem
from mcbe_admb.files import in_folder

_TABLE_OF_KEYS = f"{TOML_FILE}: "
"""In `file_cautions`, what comes before the dotted key of a table of the TOML."""


def with_changes(
    assessment: CheckedAssessment,
    edits: Mapping[str, Any] | None = None,
    tables: Mapping[str, pd.DataFrame] | None = None,
) -> CheckedAssessment:
    """A checked copy, with `edits` laid over the TOML and `tables` in place of those files.

    A fleet or an index that the edits delete loses its rows. A newly named file is read from the folder.
    """
    changed = _changed(assessment, edits or {}, tables or {})
    lost = lost_keys(assessment.document, changed.document, edits or {}, changed.format.settings)
    cautions = changed.file_cautions | {f"{_TABLE_OF_KEYS}{key}": (text,) for key, text in lost.items()}
    for file in (tables or {}).keys() & assessment.tables.keys():
        if left_behind := _cvs_left_behind(file, assessment.tables[file], changed.tables[file]):
            cautions[file] = (*cautions.get(file, ()), left_behind)
    return replace(changed, file_cautions=cautions)


def _changed(
    assessment: CheckedAssessment,
    edits: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame],
    own_texts: dict[str, str] | None = None,
) -> CheckedAssessment:
    frames, folder, own = dict(tables), assessment.folder, assessment.own_files
    keys = _less_columns(assessment, edits, frames)

    def edit(document: Any) -> None:
        overlay(document, keys, assessment.format.settings)

    def source(file: str, spec: TableSpec) -> str | pd.DataFrame:
        if file in frames:
            return from_frames(frames)(file, spec)
        if file not in assessment.tables and assessment.folder:
            return table_in(assessment.folder, file)
        table = pick(assessment.tables, file)
        return table[table[spec.keys[0]].isin(spec.names)] if spec.names else table

    document = deepcopy(assessment.document)
    edit(document)
    text = edited_text(assessment, edit, document)
    find = in_folder(folder) if folder else None
    own_files = partial(own.changed, find=find, texts=own_texts or {}) if own else None
    changed = assemble(assessment.format, document, source, text, folder, own_files)
    for file in [file for file in frames if file not in changed.tables]:
        raise InputError(
            Problem(file, "", f"the settings name no such table; {suggestion(file, changed.tables)}")
        )
    refuse_hidden_multipliers(changed.settings, assessment.settings)

    def is_still_true(about: str) -> bool:
        if about.startswith(_TABLE_OF_KEYS):
            place = about.removeprefix(_TABLE_OF_KEYS).split(".")
            now = value_at(document, place)
            return isinstance(now, dict) and now.keys() == value_at(assessment.document, place).keys()
        return about not in tables and (about in changed.tables) == (about in assessment.tables)

    still_true = {about: said for about, said in assessment.file_cautions.items() if is_still_true(about)}
    return replace(changed, file_cautions=changed.file_cautions | still_true)


def _cvs_left_behind(file: str, old: pd.DataFrame, new: pd.DataFrame) -> str | None:
    """A caution where `cv` was edited in a copy of a table, but not the `bootstrap_cv` that it had filled in."""
    if not ("bootstrap_cv" in old and list(old) == list(new)):
        return None
    key = old.columns[0]
    both = old.merge(new, on=[key, "year"], suffixes=("", "_new")).dropna()
    left = both.query("cv == bootstrap_cv == bootstrap_cv_new != cv_new")
    message = (
        f"the cv of {listed(left[key].unique())} has changed, but not the bootstrap_cv that was equal to it, so "
        "the ensemble still resamples with the old one. To change both, drop the column bootstrap_cv."
    )
    return str(Problem(file, "", message)) if len(left) else None


def with_method(assessment: CheckedAssessment, method: str | None) -> CheckedAssessment:
    """The assessment with this `ensemble.method`; None keeps its own."""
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
        block = None if assessment.own_files else assessment.inputs.blocks.get(name)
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
        cells = aligned(values, own, block)
    except Misfit as misfit:
        raise InputError(Problem(TOML_FILE, name, f"is in the table {block.file}; {misfit}")) from None
    if (
        block.columns == ("cv",) and "bootstrap_cv" in table
    ):  # Where the bootstrap follows cv, it goes on doing so.
        rows = table.loc[block.rows]
        table.loc[rows.index[rows["bootstrap_cv"] == rows["cv"]], "bootstrap_cv"] = np.nan
    table.loc[block.rows, list(block.columns)] = cells


def with_inputs(assessment: CheckedAssessment, values: NDArray[np.float64]) -> CheckedAssessment:
    """The assessment whose input vector is `values`.

    A draw that multiplies a changed input or centres on it is left out, as it would now mean something else.
    """
    inputs = assessment.inputs
    changed = (values != inputs.values) & ~(np.isnan(values) & np.isnan(inputs.values))
    outdated = [
        name
        for name, draw in assessment.settings.ensemble.draws.items()
        if draw.is_relative and any(changed[inputs.slots_of(key)].any() for key in draw.input)
    ]

    edits: dict[str, Any] = {f"ensemble.draws.{name}": DELETE for name in outdated}
    if assessment.own_files:
        texts, needless = assessment.own_files.with_inputs(values)
        return _changed(assessment, edits | needless, {}, texts)

    tables: dict[str, pd.DataFrame] = {}
    for block in inputs.blocks.values():
        if changed[block.slots].any():
            table = tables.setdefault(block.file, assessment.tables[block.file].copy())
            table.loc[block.rows, list(block.columns)] = values[block.slots]
    for name, scalar in inputs.scalars.items():
        if changed[scalar.slot] and scalar.quantity.same_as is None:
            is_table = isinstance(value_at(assessment.document, scalar.path), dict)
            end = ".start" if scalar.quantity.estimate else ".value" if is_table else ""
            edits[name + end] = float(values[scalar.slot])
    return _changed(assessment, edits, tables)


def edited_text(
    assessment: CheckedAssessment, edit: Callable[[Any], Any], document: dict[str, Any]
) -> str | None:
    """The author's TOML text with an edit applied and its comments kept; None if it would not read as `document`."""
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
    """The order of the fleets, curves and other named entries, which is part of the assessment's meaning."""
    return {
        key: list(section)
        for key, section in document.items()
        if isinstance(section, dict) and all(isinstance(entry, dict) for entry in section.values())
    }
