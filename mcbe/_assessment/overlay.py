"""Lays edits over an assessment.toml. Every edit, sensitivity run and `replace` goes through here."""

from collections.abc import Mapping, MutableMapping, Sequence
from typing import Any, TypeVar

import tomlkit
from tomlkit.items import InlineTable

from mcbe._assessment.findings import TOML_FILE
from mcbe._assessment.schema.base import Section, period_keys
from mcbe._errors import InputError, Problem
from mcbe._plain import plain_values

Document = TypeVar("Document", bound=MutableMapping[str, Any])
DELETE = "none"
TAGS = ("form", "distribution")
"""The keys that say which kind of table theirs is."""
TABLES_OF_EDITS = {"sensitivities": "diagnostics", "structures": "ensemble", "structure_grid": "ensemble"}
"""The tables whose entries are themselves edits, with their own "none", and the section of each."""


def _assign(table: MutableMapping[str, Any], key: str, value: Any) -> None:
    if type(table) is dict:
        table[key] = plain_values(value)
        return
    neighbours = [table[key]] if key in table else list(table.values())
    among_headers = all(
        isinstance(item, Mapping) and not isinstance(item, InlineTable) for item in neighbours
    )
    on_top = isinstance(table, tomlkit.TOMLDocument)
    if isinstance(value, dict) and not isinstance(table, InlineTable) and (on_top or among_headers):
        table[key] = {name: _inline(item) for name, item in plain_values(value).items()}
    else:
        table[key] = _inline(plain_values(value))


_LITERAL_NAMES = ("ranges", "quantiles", "scenarios", "constants")
"""The entries of these tables have names that may hold a full stop."""


def overlay(document: Document, edits: Mapping[str, Any], schema: type[Section]) -> Document:
    """Lays `edits` over a dict or a tomlkit document, in place, and returns it.

    Tables merge key by key, and "none" deletes a key. A table replaces the old one if it is by period, names
    another form or distribution, or fixes what was estimated (or the reverse). A dotted key changes only what it
    names, be that one period or one item of a list.
    """
    _Overlay(document, schema).merge(document, edits, "")
    return document


def _tags_first(edits: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """The edits in order, but each dotted form ahead of its table's other keys, which it would otherwise wipe out."""
    keys, items = [str(key) for key in edits], list(edits.items())

    def place(position: int) -> float:
        table, _, last = keys[position].rpartition(".")
        if not (table and last in TAGS):
            return position
        return next(first for first, key in enumerate(keys) if key.startswith(f"{table}.")) - 0.5

    return [items[position] for position in sorted(range(len(items)), key=place)]


class _Overlay:
    def __init__(self, document: Mapping[str, Any], schema: type[Section]) -> None:
        self._document, self._by_period = document, period_keys(schema)

    def merge(self, table: MutableMapping[str, Any], edits: Mapping[str, Any], name: str) -> None:
        for key, edit in _tags_first(edits):
            path = [str(key)] if name in _LITERAL_NAMES else str(key).split(".")
            self._set(table, path, edit.unwrap() if hasattr(edit, "unwrap") else edit, str(key))

    def _set(self, table: Any, path: list[str], edit: Any, dotted: str) -> None:
        key, *rest = path
        if isinstance(table, list):
            if not (key.isdecimal() and int(key) < len(table)):
                message = (
                    f"this list has {len(table)} items, counted from 0; name one, or give the whole list"
                )
                raise InputError(Problem(TOML_FILE, dotted, message))
            holder = {key: table[int(key)]}
            self._set(holder, path, edit, dotted)
            if key not in holder:
                del table[int(key)]
            elif holder[key] is not table[int(key)]:
                table[int(key)] = holder[key]
            return
        old = table.get(key)
        if not rest:
            self._put(table, key, edit)
        elif isinstance(old, list) or (
            isinstance(old, Mapping) and not self._replaces("", old, {rest[0]: edit})
        ):
            self._set(old, rest, edit, dotted)
        elif rest == ["value"] and not isinstance(
            old, Mapping | str
        ):  # A plain number is short for that table.
            self._put(table, key, edit)
        else:
            new: dict[str, Any] = {}
            if key in self._by_period and rest[0].isdecimal() and old is not None:
                new[str(self._document["years"][0])] = old
            self._set(new, rest, edit, dotted)
            if new:
                _assign(table, key, new)

    def _put(self, table: MutableMapping[str, Any], key: str, edit: Any) -> None:
        old = table.get(key)
        if isinstance(edit, str) and edit == DELETE:
            table.pop(key, None)
        elif not isinstance(edit, Mapping) or key in (
            *TABLES_OF_EDITS,
            "structure",
        ):  # A procedure's is edits too.
            _assign(table, key, edit)
        elif isinstance(old, MutableMapping) and not self._replaces(key, old, edit):
            self.merge(old, edit, key)
        else:
            new: dict[str, Any] = {}
            self.merge(new, edit, key)
            if new or not edit:
                _assign(table, key, new)

    def _replaces(self, key: str, old: Mapping[str, Any], edit: Mapping[str, Any]) -> bool:
        by_period = key in self._by_period and bool(edit) and all(str(year).isdigit() for year in edit)
        other_form = any(tag in edit and tag in old and edit[tag] != old[tag] for tag in TAGS)
        given = {name for name, value in edit.items() if not (isinstance(value, str) and value == DELETE)}
        switched = ("value" in given and "start" in old) or ("start" in given and "value" in old)
        return by_period or other_form or switched


def value_at(document: Any, path: Sequence[str | int]) -> Any:
    """The document's value at this place; None where it has no such key."""
    for key in path:
        if isinstance(document, list):
            document = document[int(key)] if int(key) < len(document) else None
        else:
            document = document.get(key) if isinstance(document, dict) else None
    return document


def _inline(value: Any) -> Any:
    """The value as TOML on one line."""
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({str(key): _inline(item) for key, item in value.items()})
        return table
    if isinstance(value, list | tuple):
        array = tomlkit.array()
        array.extend(_inline(item) for item in value)
        return array
    return value
