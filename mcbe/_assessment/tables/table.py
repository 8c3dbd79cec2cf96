"""Turns a table's text, or a data frame, into a clean frame, by a description of what it must hold."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from mcbe._assessment.findings import Findings, listed, suggestion
from mcbe._assessment.limits import MAX_COLUMNS
from mcbe._assessment.tables.cells import guarded, split_cells
from mcbe._assessment.tables.coverage import spans
from mcbe._assessment.tables.frames import frame_cells
from mcbe._assessment.tables.headers import plain, single_label
from mcbe._assessment.tables.layouts import tidy_columns
from mcbe._assessment.tables.numbers import decimal_mark, given_numbers, is_error, is_number, parse_number
from mcbe._assessment.tables.spec import Sheet, TableSpec


def read_table(
    source: str | pd.DataFrame,
    file: str,
    spec: TableSpec,
    findings: Findings,
    given_elsewhere: Collection[str] = (),
) -> pd.DataFrame | None:
    """The clean table, sorted by its keys; None if it has problems, which go to `findings`.

    `given_elsewhere` are the columns of the other tables.
    """
    before = len(findings.problems)
    if isinstance(source, str):
        sheet = Sheet(file, findings, split_cells(source, file, spec.columns, spec.names))
    else:
        sheet = Sheet(file, findings, frame_cells(source, file, spec.columns, spec.names))
    sheet.ids = tidy_columns(sheet, spec, given_elsewhere)
    _parse(sheet, spec)
    _check_keys(sheet, spec)
    _caution_damage(sheet)
    spec.check(sheet)
    if len(findings.problems) > before:
        return None
    order = {name: position for position, name in enumerate(spec.names)}
    frame = sheet.frame.sort_values(
        list(spec.keys), key=lambda keys: keys.map(order) if order and keys.name == spec.keys[0] else keys
    )
    return frame.reset_index(drop=True)


def _parse(sheet: Sheet, spec: TableSpec) -> None:
    """Turns the sheet's cells into numbers. Each distinct text of a column is parsed once."""
    text = sheet.cells.text
    parsed: dict[str, Any] = {spec.keys[0]: text[sheet.ids[spec.keys[0]]]} if spec.text_key else {}
    distinct, numbers = {}, {}
    for name in [name for name in sheet.ids if name not in parsed]:
        numbers[name] = given_numbers(sheet.cells.numbers[sheet.ids[name]])
        codes, cells = pd.factorize(np.where(np.isnan(numbers[name]), text[sheet.ids[name]], ""))
        if name in spec.keys:
            cells = np.array([_without_words(cell, name) for cell in cells], dtype=object)
        distinct[name] = codes, cells
    mark = decimal_mark((cell for _, cells in distinct.values() for cell in cells), sheet.cells.separator)
    if not mark and any((values % 1 > 0).any() for values in numbers.values()):
        mark = "."  # A frame's numbers show the point to any text beside them.
    for name, (codes, cells) in distinct.items():
        values, faults = np.full(len(cells), math.nan), {}
        for code, cell in enumerate(cells):
            try:
                # A workbook's numbers say nothing of the decimal mark in its texts.
                values[code] = parse_number(cell, decimal_mark([cell], ",") if sheet.cells.sheet else mark)
            except ValueError as error:
                faults[code] = str(error)
        if faults and spec.keeps_others and name not in spec.columns:
            del sheet.ids[name]
            if len(faults) <= np.isfinite(values).sum():
                sheet.caution_unread([name], "no key names that column")
            continue
        parsed[name] = np.where(np.isnan(numbers[name]), values[codes], numbers[name])
        if faults:
            sheet.unread[name] = np.flatnonzero(np.isin(codes, list(faults)))
            for record in sheet.printable(sheet.unread[name]):
                sheet.complain(faults[codes[record]], sheet.place(record, name))
    sheet.frame = pd.DataFrame(parsed)


def _without_words(cell: str, key: str) -> str:
    """A year or an age without the words around it, as in "8+", "Age 8" or R's "X2001"."""
    if is_number(cell) or (key == "year" and not cell.startswith("X")):
        return cell
    return single_label(cell) or cell


def _caution_damage(sheet: Sheet) -> None:
    """Warns of rows that pass as a title, and cells that pass as missing, although they were meant as data."""
    if above := sheet.cells.unread_rows:
        sheet.caution(
            f"these numbers lie above the header in {sheet.cells.place_of_row(0)}, and so are not read. Put all the "
            'data below one header, or start a remark with "#".',
            f"row{'s' * (len(above) > 1)} {spans(above)}",
        )
    for name in sheet.frame.columns[sheet.frame.isna().any()]:
        texts = sheet.texts(name)
        if (errors := texts.isin([cell for cell in texts.unique() if is_error(cell)])).any():
            message = (
                "a spreadsheet's error is read as a blank. Give the value, or write NA if there is none."
            )
            sheet.caution(message, sheet.places(errors, name))
    read = np.concatenate([ids[sheet.frame.index] for ids in sheet.ids.values()])
    if (lost := np.sort(read[sheet.cells.is_lost[read]])).size:
        rows = listed(dict.fromkeys(map(sheet.cells.place_of_row, lost[:MAX_COLUMNS])))
        sheet.caution("has fewer cells than the header, and the rest are read as blank. Fill them in.", rows)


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
    frame = sheet.frame = frame[sound].astype(dict.fromkeys(numeric, "int64"))
    if keys and (repeated := frame.duplicated(keys)).any():
        for record in sheet.printable(frame.index[repeated]):
            values = frame.loc[record, keys]
            first = frame[keys][~repeated].eq(values).all(axis=1).idxmax()
            what = ", ".join(f"{key} {values[key]}" for key in keys[sheet.is_wide :])
            message = f"{what} is repeated from {sheet.row(first)}; correct it, or make one row of the two"
            sheet.complain(message, sheet.row(record))


def _proper_names(sheet: Sheet, column: str, names: tuple[str, ...]) -> pd.Series:
    proper = {plain(name): name for name in names}
    cells = sheet.frame[column]
    distinct = cells.drop_duplicates()
    spellings = {cell: proper.get(plain(cell), cell) for cell in distinct}
    for record in sheet.printable(distinct.index[~distinct.map(spellings).isin(names)]):
        cell = cells[record]
        message = f'"{cell}" is no {column} that assessment.toml gives this table; {suggestion(cell, names)}'
        sheet.complain(message, sheet.place(record, column))
    return cells.map(spellings)


def table_text(frame: pd.DataFrame) -> str:
    """A frame as CSV that reads back to the same bits."""
    names = {key: frame[key].map(guarded) for key in ("fleet", "index") if key in frame}
    return frame.assign(**names).to_csv(
        index=False, lineterminator="\n", float_format=lambda value: repr(float(value)).removesuffix(".0")
    )
