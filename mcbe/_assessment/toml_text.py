"""Lays out an assessment.toml. Every file of that name that mcbe composes is written here."""

import re
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

import tomlkit

_WIDTH = 110


def _comment(text: str) -> list[str]:
    return [f"# {line}" for part in text.splitlines() for line in textwrap.wrap(part, _WIDTH - 2)]


def toml_key(key: str) -> str:
    return tomlkit.key(key).as_string()


def toml_value(value: Any) -> str:
    if isinstance(value, dict):
        pairs = ", ".join(f"{toml_key(key)} = {toml_value(item)}" for key, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    if isinstance(value, float):
        return re.sub(r"\.0$", "", repr(float(value)))
    return tomlkit.item(value).as_string()


def toml_text(
    document: Mapping[str, Any],
    comments: Mapping[str, str] | None = None,
    remarks: Mapping[str, str] | None = None,
) -> str:
    """A document as TOML. Sections and named entries get headers; parameters and other small tables stay on one line.

    Both mappings go by dotted key. A comment stands above its key or section, and a remark at the end of its line.
    """
    return "\n".join(_lines((), document, comments or {}, remarks or {})).lstrip("\n") + "\n"


def _lines(
    path: tuple[str, ...], table: Mapping[str, Any], comments: Mapping[str, str], remarks: Mapping[str, str]
) -> Iterator[str]:
    headed = _with_headers(path, table)
    own = _comment(comments.get(".".join(path), "")) if path else []
    if path and (len(headed) < len(table) or not table):
        yield from ("", *own, f"[{'.'.join(map(toml_key, path))}]")
    elif own:
        yield from ("", *own)
    for key in [key for key in table if key not in headed]:
        dotted = ".".join((*path, key))
        for place, text in comments.items():
            yield from _comment(text) if f"{place}.".startswith(f"{dotted}.") else ()
        yield f"{toml_key(key)} = {toml_value(table[key])}" + (
            f"  # {remarks[dotted]}" if dotted in remarks else ""
        )
    for key in headed:
        yield from _lines((*path, key), table[key], comments, remarks)


def _with_headers(path: tuple[str, ...], table: Mapping[str, Any]) -> list[str]:
    tables = {key: item for key, item in table.items() if isinstance(item, dict)}
    if not path:
        return list(tables)
    groups = [
        key for key, item in tables.items() if not ("value" in item or {"start", "lower"} <= item.keys())
    ]
    long = [key for key in groups if len(path) < 3 and len(f"{key} = {toml_value(table[key])}") > _WIDTH]
    # Named entries are all laid out alike, which also keeps their order.
    return groups if len(groups) == len(table) and (len(path) == 1 or long) else long
