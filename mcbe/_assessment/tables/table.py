"""Turns a table's text into a clean frame, by a description of what it must hold."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from mcbe._assessment.findings import Findings, closest, listed, suggestion
from mcbe._assessment.limits import MAX_NAMED
from mcbe._assessment.tables.cells import Cells, guarded, plain, split_cells
from mcbe._assessment.tables.numbers import decimal_mark, is_number, parse_number
from mcbe._errors import InputError, Problem


@dataclass
class Sheet:
    """A table while it is checked. The frame's index is each row's number in the file."""

    file: str
    findings: Findings
    frame: pd.DataFrame = field(default_factory=pd.DataFrame)
    unread: set[tuple[int, str]] = field(default_factory=set)
    """Cells that were no numbers. They are NaN, and need no second complaint."""

    def complain(self, message: str, place: str = "") -> None:
        self.findings.add(self.file, place, message)

    def reject(self, faulty: Any, column: str, message: str) -> None:
        """Complains of each faulty row; `{}` in the message stands for the cell."""
        for row, value in self.frame.loc[faulty, column].items():
            if (row, column) not in self.unread:
                shown = f"{value:g}" if isinstance(value, float) else str(value)
                self.complain(message.replace("{}", shown), f"row {row}, column {column}")

    def require_values(self, columns: Iterable[str]) -> None:
        for column in columns:
            self.reject(self.frame[column].isna(), column, "is missing; give a number")

    def require_not_negative(self, columns: Iterable[str]) -> None:
        for column in columns:
            self.reject(self.frame[column] < 0, column, "{} is negative; give 0 or more")

    def require_within(self, column: str, span: tuple[int, int], key: str) -> None:
        message = f"{{}} is outside {key} = {list(span)}; remove the row, or change {key} in assessment.toml"
        self.reject(~self.frame[column].between(*span), column, message)


@dataclass(frozen=True)
class TableSpec:
    kind: str
    """What the table is, in words."""
    keys: tuple[str, ...]
    """The columns that tell rows apart: whole numbers, but for a first one of text."""
    required: tuple[str, ...]
    check: Callable[[Sheet], None]
    """Complains of impossible values, and fills in what the file may leave out."""
    optional: tuple[str, ...] = ()
    names: tuple[str, ...] = ()
    """The series that the first key may name, in their order."""
    text_key: bool = False
    shareable: bool = False
    """Whether several keys may name one such file."""
    bin_label: Callable[[str], str | None] | None = None
    """Where the table has a column for each bin: the label of a plain header, or None if it is no bin."""
    keeps_others: bool = False
    """Keeps any other column that holds only numbers."""


def read_table(text: str, file: str, spec: TableSpec, findings: Findings) -> pd.DataFrame | None:
    """The clean table, sorted by its keys; None if it has problems, which go to `findings`."""
    before = len(findings.problems)
    cells = split_cells(text, file, (*spec.keys, *spec.required, *spec.optional))
    sheet = Sheet(file, findings)
    _parse(sheet, cells, _match_columns(cells, file, spec), spec)
    _check_keys(sheet, spec)
    spec.check(sheet)
    if len(findings.problems) > before:
        return None
    order = {name: position for position, name in enumerate(spec.names)}
    frame = sheet.frame.sort_values(
        list(spec.keys), key=lambda keys: keys.map(order) if order and keys.name == spec.keys[0] else keys
    )
    return frame.reset_index(drop=True)


def _match_columns(cells: Cells, file: str, spec: TableSpec) -> dict[str, list[str]]:
    """The columns under their proper names: the named ones in the spec's order, then the rest."""
    named = {plain(name): name for name in (*spec.keys, *spec.required, *spec.optional)}
    columns: dict[str, list[str]] = {}
    unknown, messages = {}, []
    for header, column in cells.columns:
        key = plain(header)
        if key.startswith("#"):
            continue
        name = named.get(key) or (key if spec.keeps_others else spec.bin_label and spec.bin_label(key))
        if not name:
            unknown[header] = column
        elif name in columns:
            messages.append(f'the column "{header}" comes twice; remove one')
        else:
            columns[name] = column
    messages += _header_faults(unknown, [name for name in named.values() if name not in columns], spec)
    if messages:
        raise InputError(*(Problem(file, f"row {cells.header_row}", message) for message in messages))
    rest = [name for name in columns if name not in named.values()]
    order = [*named.values(), *sorted(rest, key=float if spec.bin_label else str)]
    return {name: columns[name] for name in order if name in columns}


def _header_faults(unknown: dict[str, list[str]], absent: list[str], spec: TableSpec) -> Iterator[str]:
    """An unknown column is ignored, unless its numbers could be those of a bin or of an absent column."""
    needed = (*spec.keys, *spec.required)
    for header, cells in unknown.items():
        start = f'"{header}" is not a column of {spec.kind}'
        if meant := closest(header, absent):
            absent.remove(meant)
            yield f'{start}; did you mean "{meant}"?'
        elif (spec.bin_label or set(absent) & set(spec.optional)) and any(map(is_number, cells)):
            yield f'{start}; rename it ({listed([*needed, *spec.optional])}), or start its header with "#"'
    for name in absent:
        if name in needed:
            yield f'the column "{name}" is missing; this table needs {listed(needed)}'


def _parse(sheet: Sheet, cells: Cells, columns: dict[str, list[str]], spec: TableSpec) -> None:
    parsed: dict[str, list[Any]] = {spec.keys[0]: columns.pop(spec.keys[0])} if spec.text_key else {}
    if "age" in spec.keys:
        columns["age"] = [cell.removesuffix("+") for cell in columns["age"]]
    mark = decimal_mark((cell for column in columns.values() for cell in column), cells.separator)
    for name, column in columns.items():
        values, faults = [], {}
        for row, cell in zip(cells.rows, column, strict=True):
            try:
                values.append(parse_number(cell, mark))
            except ValueError as error:
                values.append(math.nan)
                faults[row] = str(error)
        if faults and spec.keeps_others and name not in (*spec.keys, *spec.optional):
            continue
        parsed[name] = values
        for row, message in faults.items():
            sheet.complain(message, f"row {row}, column {name}")
            sheet.unread.add((row, name))
    sheet.frame = pd.DataFrame(parsed, index=cells.rows)


def _check_keys(sheet: Sheet, spec: TableSpec) -> None:
    """Leaves only the rows whose keys are sound."""
    frame, keys = sheet.frame, list(spec.keys)
    numeric = keys[1:] if spec.text_key else keys
    sound = pd.Series(True, index=frame.index)
    if spec.names:
        frame[keys[0]] = _proper_names(sheet, keys[0], spec.names)
        sound &= frame[keys[0]].isin(spec.names)
    sheet.require_values(numeric)
    for key in numeric:
        whole = (frame[key] % 1 == 0) & (frame[key].abs() < 1e9)
        sheet.reject(frame[key].notna() & ~whole, key, f"{{}} is no {key}; give a whole number")
        sound &= whole
    frame = frame[sound].astype(dict.fromkeys(numeric, "int64"))
    first_rows: dict[tuple[Any, ...], int] = {}
    for row, *values in frame[keys].itertuples() if keys else ():
        if (first := first_rows.setdefault(tuple(values), row)) != row:
            what = ", ".join(f"{key} {value}" for key, value in zip(keys, values, strict=True))
            sheet.complain(f"{what} is repeated from row {first}; keep one of the rows", f"row {row}")
    sheet.frame = frame


def _proper_names(sheet: Sheet, column: str, names: tuple[str, ...]) -> list[str]:
    proper = {plain(name): name for name in names}
    found = []
    reported: set[str] = set()
    for row, cell in sheet.frame[column].items():
        found.append(proper.get(plain(cell), cell))
        if plain(cell) not in proper and cell not in reported and len(reported) < MAX_NAMED:
            reported.add(cell)
            message = (
                f'"{cell}" is no {column} that assessment.toml gives this table; {suggestion(cell, names)}'
            )
            sheet.complain(message, f"row {row}, column {column}")
    return found


def table_text(frame: pd.DataFrame) -> str:
    """CSV that reads back to the same bits."""
    names = {key: frame[key].map(guarded) for key in ("fleet", "index") if key in frame}
    return frame.assign(**names).to_csv(
        index=False, lineterminator="\n", float_format=lambda value: repr(float(value)).removesuffix(".0")
    )
