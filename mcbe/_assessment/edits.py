"""Changed copies of an assessment."""

import tomllib
from collections.abc import Callable, Mapping, MutableMapping
from copy import deepcopy
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import tomlkit
from numpy.typing import NDArray
from tomlkit.items import InlineTable

from mcbe._assessment.assessment import Assessment
from mcbe._assessment.load import assemble, pick, table_in
from mcbe._assessment.schema.base import Path
from mcbe._assessment.tables.table import TableSpec, table_text
from mcbe._assessment.write import inline

Document = TypeVar("Document", bound=MutableMapping[str, Any])
DELETE = "none"
BY_PERIOD = ("selectivity", "weight", "discard_mortality", "growth", "size_limit")


def overlay(document: Document, edits: Mapping[str, Any]) -> Document:
    """Lays `edits` over a dict or a tomlkit document, in place, and returns it.

    Tables merge key by key, and "none" deletes a key. A table replaces the old one if it is by period, names
    another form or distribution, or fixes what was estimated (or the reverse).
    """
    for key, edit in edits.items():
        key, edit = str(key), edit.unwrap() if hasattr(edit, "unwrap") else edit
        old = document.get(key)
        if isinstance(edit, str) and edit == DELETE:
            document.pop(key, None)
        elif (
            not isinstance(edit, Mapping) or key == "sensitivities"
        ):  # Those are edits, with their own "none".
            _assign(document, key, edit)
        elif isinstance(old, MutableMapping) and not _replaces(key, old, edit):
            overlay(old, edit)
        elif (new := overlay(dict[str, Any](), edit)) or not edit:
            _assign(document, key, new)
    return document


def _replaces(key: str, old: Mapping[str, Any], edit: Mapping[str, Any]) -> bool:
    by_period = key in BY_PERIOD and bool(edit) and all(str(year).isdigit() for year in edit)
    other_form = any(tag in edit and tag in old and edit[tag] != old[tag] for tag in ("form", "distribution"))
    given = {name for name, value in edit.items() if not (isinstance(value, str) and value == DELETE)}
    switched = ("value" in given and "start" in old) or ("start" in given and "value" in old)
    return by_period or other_form or switched


def _assign(table: MutableMapping[str, Any], key: str, value: Any) -> None:
    if type(table) is dict:
        table[key] = _plain(value)
        return
    neighbours = [table[key]] if key in table else list(table.values())
    among_headers = all(
        isinstance(item, Mapping) and not isinstance(item, InlineTable) for item in neighbours
    )
    on_top = isinstance(table, tomlkit.TOMLDocument)
    if isinstance(value, dict) and not isinstance(table, InlineTable) and (on_top or among_headers):
        table[key] = {name: inline(item) for name, item in _plain(value).items()}
    else:
        table[key] = inline(_plain(value))


def _plain(value: Any) -> Any:
    """A copy in the types that reading TOML gives."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def with_changes(
    assessment: Assessment,
    edits: Mapping[str, Any] | None = None,
    tables: Mapping[str, pd.DataFrame] | None = None,
) -> Assessment:
    """With `edits` laid over the TOML and `tables` in place of those files; checked like any other.

    A fleet or an index that the edits delete loses its rows. A newly named file is read from the folder.
    """
    return _changed(assessment, lambda document: overlay(document, edits or {}), tables or {})


def with_inputs(assessment: Assessment, values: NDArray[np.float64]) -> Assessment:
    """The assessment whose input vector is `values`.

    A draw that multiplies a changed input or centres on it is left out, as it would now mean something else.
    """
    inputs = assessment._inputs
    changed = (values != inputs.values) & ~(np.isnan(values) & np.isnan(inputs.values))
    tables: dict[str, pd.DataFrame] = {}
    for block in inputs.blocks.values():
        if changed[block.slots].any():
            table = tables.setdefault(block.file, assessment._tables[block.file].copy())
            table.loc[block.rows, list(block.columns)] = values[block.slots]

    outdated = [
        name
        for name, draw in assessment._settings.ensemble.draws.items()
        if draw.is_relative and any(changed[inputs.slots_of(key)].any() for key in draw.input)
    ]

    def edit(document: Any) -> None:
        overlay(document, {"ensemble": {"draws": dict.fromkeys(outdated, DELETE)}} if outdated else {})
        for scalar in inputs.scalars.values():
            if changed[scalar.slot] and scalar.quantity.same_as is None:
                _set_number(document, scalar.path, float(values[scalar.slot]))

    return _changed(assessment, edit, tables)


def _set_number(node: Any, path: Path, value: float) -> None:
    key, *rest = path
    old = node[key] if isinstance(key, int) else node.get(key)
    if isinstance(old, Mapping | list):
        _set_number(old, tuple(rest) or ("start" if "start" in old else "value",), value)
    elif rest in ([], ["value"]):  # A plain number is shorthand for a table with `value`.
        node[key] = value
    else:
        _assign(node, str(key), {})
        _set_number(node[key], tuple(rest), value)


def _changed(
    assessment: Assessment, edit: Callable[[Any], Any], tables: Mapping[str, pd.DataFrame]
) -> Assessment:
    def source(file: str, spec: TableSpec) -> str:
        if file in tables:
            return table_text(tables[file])
        if file not in assessment._tables and assessment._folder:
            return table_in(assessment._folder, file)
        table = pick(assessment._tables, file)
        return table_text(table[table[spec.keys[0]].isin(spec.names)] if spec.names else table)

    document = deepcopy(assessment._document)
    edit(document)
    return assemble(document, source, _edited_text(assessment, edit, document), assessment._folder)


def _edited_text(assessment: Assessment, edit: Callable[[Any], Any], document: dict[str, Any]) -> str | None:
    """The author's text with the same edit, comments kept, unless it then reads differently."""
    if assessment._text is None or repr(document) == repr(assessment._document):
        return assessment._text
    try:
        commented = tomlkit.parse(assessment._text)
        edit(commented)
        text = tomlkit.dumps(commented)
        reread = tomllib.loads(text)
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
