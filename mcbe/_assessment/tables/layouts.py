"""Finds the tidy columns of a table that is tidy, wide, a matrix of year by age, or any of these on its side."""

import re
from collections.abc import Collection, Iterator
from pathlib import PurePosixPath

import numpy as np

from mcbe._assessment.findings import closest, listed
from mcbe._assessment.tables.cells import BLANK, Column, Ids
from mcbe._assessment.tables.headers import bin_labels, loose, plain, single_label, stands_for
from mcbe._assessment.tables.long_bins import LongTable, bin_column
from mcbe._assessment.tables.numbers import is_error, is_number
from mcbe._assessment.tables.spec import Sheet, TableSpec
from mcbe._assessment.tables.workbook import UNREADABLE, split_name
from mcbe._errors import InputError, Problem

_ROW_NAME_HEADER = re.compile(r"|x(\.\d)?|\.\.\.\d|unnamed:_0(\.\d)?|row\.?names")
"""Each trip through R's read.csv and write.csv adds such a column."""
_YEAR = re.compile(r"x?(1[6-9]|2[0-2])\d\d(\.0)?", re.IGNORECASE)


def tidy_columns(sheet: Sheet, spec: TableSpec, given_elsewhere: Collection[str]) -> dict[str, Ids]:
    """The columns under their proper names: the named ones in the spec's order, then the rest."""
    columns = _upright_columns(sheet, spec)
    headers = {plain(column.header) for column in columns}
    if spec.names and "observed" not in headers:
        has_key = any(header == spec.keys[0] or stands_for(header, spec.keys[0]) for header in headers)
        if not has_key or headers & {plain(name) for name in spec.names}:
            return _wide(sheet, columns, spec)
    is_matrix = spec.keys == ("year", "age") and not headers >= {"year", "age"}
    if is_matrix and any(single_label(column.header) for column in columns):
        return _matrix(sheet, columns, spec, given_elsewhere)
    if spec.bin_name and (bins := bin_column(columns)):
        columns = _by_bin(sheet, [column for column in columns if column is not bins], bins, spec)
    return _tidy(sheet, columns, spec)


def _by_bin(sheet: Sheet, columns: list[Column], bins: Column, spec: TableSpec) -> list[Column]:
    names = _proper_names(columns, spec.columns)
    _named(sheet, columns, names)
    named = {name: column for name, column in zip(names, columns, strict=True) if name}
    others = [column for name, column in zip(names, columns, strict=True) if not name]
    return LongTable(sheet, spec, bins, named, others).columns()


def _upright_columns(sheet: Sheet, spec: TableSpec) -> list[Column]:
    """The columns, less empty ones, row names and remarks. Years or ages that run across are turned to run down."""
    text, grid = sheet.cells.text, sheet.cells.grid
    grid = grid[:, (text[grid] != "").any(axis=0)]
    grid = grid[:, [not header.startswith("#") or is_error(header) for header in text[grid[0]]]]
    wanted = {plain(name) for name in (*spec.columns, *spec.names)}
    row_names = None
    while (
        grid.shape[1] > 1
        and _ROW_NAME_HEADER.fullmatch(first := plain(text[grid[0, 0]]))
        and first not in wanted
    ):
        row_names, grid = grid[:, 0], grid[:, 1:]
    with_names = grid if row_names is None else np.column_stack([row_names, grid])
    for candidate in (grid, with_names):
        if _lies_on_its_side(text[candidate[0, 1:]], text[candidate[1:, 0]], spec):
            key, *others = candidate
            return [
                Column(spec.keys[-1], key[0], key[1:]),
                *(Column(text[i[0]], i[0], i[1:]) for i in others),
            ]
    columns = [Column(text[ids[0]], ids[0], ids[1:]) for ids in grid.T]
    has_year = any(plain(column.header) == "year" or stands_for(column.header, "year") for column in columns)
    if row_names is not None and not has_year and all(map(_YEAR.fullmatch, text[row_names[1:]])):
        columns.insert(0, Column("year", row_names[0], row_names[1:]))
    return columns


def _lies_on_its_side(across: Collection[str], down: Collection[str], spec: TableSpec) -> bool:
    if spec.keys == ("age",) and spec.keeps_others:
        ages = [cell for cell in across if is_number(cell) or single_label(cell)]
        return len(ages) > max(1, len(across) / 2) and not any(map(single_label, down))
    by_year = spec.keys[-1:] == ("year",)
    return by_year and len(across) > 1 and all(map(_YEAR.fullmatch, across))


def _has_numbers(sheet: Sheet, column: Column) -> bool:
    return any(is_number(cell) or cell.startswith(UNREADABLE) for cell in set(sheet.cells.text[column.ids]))


def _refuse(sheet: Sheet, faults: list[tuple[Column | None, str]]) -> None:
    cells, problems = sheet.cells, []
    for column, message in faults:
        if column and column.header.startswith(UNREADABLE):
            message = column.header.removeprefix(UNREADABLE)
        place = cells.place_of_row(0) if column is None or not cells.sheet else cells.place(column.header_id)
        problems.append(Problem(sheet.file, place, message))
    if problems:
        raise InputError(*problems)


def _named(sheet: Sheet, columns: list[Column], names: list[str | None]) -> dict[str, Ids]:
    """The columns' cells by these names. A header that is damaged or comes twice is refused."""
    by_name: dict[str, Ids] = {}
    faults: list[tuple[Column | None, str]] = []
    for column, name in zip(columns, names, strict=True):
        if column.header.startswith(UNREADABLE) and _has_numbers(sheet, column):
            faults.append((column, ""))
        elif name in by_name:
            faults.append((column, f'the column "{column.header}" comes twice; remove one'))
        elif name:
            by_name[name] = column.ids
    _refuse(sheet, faults)
    return by_name


def _proper_names(columns: list[Column], proper: Collection[str]) -> list[str | None]:
    """Each column's proper name, or None. A synonym counts only where no column has the proper name."""
    exact = {plain(name): name for name in proper}
    names = [exact.get(plain(column.header)) for column in columns]
    absent = [name for name in proper if name not in names]
    return [
        name or next((other for other in absent if stands_for(column.header, other)), None)
        for column, name in zip(columns, names, strict=True)
    ]


def _tidy(sheet: Sheet, columns: list[Column], spec: TableSpec) -> dict[str, Ids]:
    names = _proper_names(columns, spec.columns)
    headers = [plain(column.header) for column in columns]
    if spec.has_bins or spec.keeps_others:
        others = bin_labels([column.header for column in columns]) if spec.has_bins else headers
        names = [name or other for name, other in zip(names, others, strict=True)]
    by_name = _named(sheet, columns, names)
    unknown = [column for column, name in zip(columns, names, strict=True) if not name]
    absent = [name for name in spec.columns if name not in by_name]
    _refuse(sheet, list(_header_faults(sheet, unknown, absent, spec)))
    unread = [column.header for column in unknown if _has_numbers(sheet, column)]
    sheet.caution_unread(unread, f"this table has only the columns {listed(spec.columns)}")
    rest = sorted(set(by_name) - set(spec.columns), key=float if spec.has_bins else str)
    return {name: by_name[name] for name in (*spec.columns, *rest) if name in by_name}


def _header_faults(
    sheet: Sheet, unknown: list[Column], absent: list[str], spec: TableSpec
) -> Iterator[tuple[Column | None, str]]:
    """The headers' problems.

    An unknown column is ignored, unless its numbers could be those of a bin or of an absent column.
    """
    needed = (*spec.keys, *spec.required)
    fix = f'rename it ({listed(spec.columns)}), or start its header with "#" if it is only a remark'
    if spec.has_bins:
        fix = (
            'head a bin with its age or mid-length, as in "7" or "8+"'
            + f", and any other column with its name ({listed(spec.columns)})" * bool(spec.columns)
            + "; remove it only if it is a total or a remark"
        )
    for column in unknown:
        start = f'"{column.header}" is not a column of {spec.kind}'
        if meant := closest(column.header, absent):
            absent.remove(meant)
            yield column, f'{start}; did you mean "{meant}"?'
        elif (spec.has_bins or set(absent) & set(spec.optional)) and _has_numbers(sheet, column):
            yield column, f"{start}; {fix}"
    for name in absent:
        if name in needed:
            yield None, f'the column "{name}" is missing; this table needs {listed(needed)}'


def _wide(sheet: Sheet, columns: list[Column], spec: TableSpec) -> dict[str, Ids]:
    """The tidy columns of a wide table, which has a column for each series, and NAME_cv and the like beside it."""
    sheet.is_wide, key = True, spec.keys[0]
    extras = spec.columns[3:]
    spellings = {loose(f"{extra} {name}"): f"{name}.{extra}" for name in spec.names for extra in extras}
    spellings |= {loose(f"{name} {extra}"): f"{name}.{extra}" for name in spec.names for extra in extras}
    spellings |= {loose(name): name for name in spec.names}
    names = _proper_names(columns, ("year", *spec.names))
    bare = [loose(column.header) for column in columns]
    before = None
    for position, header in enumerate(bare):
        # A bare "cv" belongs to the series on its left, if every series has one.
        is_beside = before and header in extras and bare.count(header) == len(spec.names)
        names[position] = names[position] or (f"{before}.{header}" if is_beside else spellings.get(header))
        before = names[position] if names[position] in spec.names else before
    by_name = _named(sheet, columns, names)
    unknown = [column for column, name in zip(columns, names, strict=True) if not name]
    faults: list[tuple[Column | None, str]] = []
    for name in [name for name in ("year", *spec.names) if name not in by_name]:
        fix = f"give year and a column for each {key}, or else the columns {listed(spec.columns[:4])}"
        if meant := closest(name, [column.header for column in unknown]):
            fix = f'if "{meant}" is meant, rename it'
        faults.append((None, f'the column "{name}" is missing; {fix}'))
    _refuse(sheet, faults)
    unread = [column.header for column in unknown if _has_numbers(sheet, column)]
    ends = "".join(f" or NAME_{extra}" for extra in extras)
    sheet.caution_unread(unread, f"that is not the NAME{ends} of any {key} of this table")
    count = len(by_name["year"])
    heads = {name: column.header_id for column, name in zip(columns, names, strict=True)}
    tidy = {
        key: np.repeat([sheet.cells.alias(heads[name], name) for name in spec.names], count),
        "year": np.tile(by_name["year"], len(spec.names)),
        "observed": np.concatenate([by_name[name] for name in spec.names]),
    }
    for extra in extras:
        tidy[extra] = np.concatenate([by_name.get(f"{name}.{extra}", [BLANK] * count) for name in spec.names])
    return tidy


def _matrix(
    sheet: Sheet, columns: list[Column], spec: TableSpec, given_elsewhere: Collection[str]
) -> dict[str, Ids]:
    """The tidy columns of a matrix of years by ages, or the reverse. A column of names tells several apart."""
    cells = sheet.cells
    names = _proper_names(columns, spec.keys)
    has_years = any(_YEAR.fullmatch(column.header) for column in columns)
    down, across = ("age", "year") if has_years else ("year", "age")
    names = [name and down for name in names]  # The corner may name either.
    labels = bin_labels([column.header for column in columns])
    names = [name or label for name, label in zip(names, labels, strict=True)]
    by_name = _named(sheet, columns, names)
    others = [column for column, name in zip(columns, names, strict=True) if not name]
    fix = f'head each column of a matrix with its {across}, as in "{"8+" if across == "age" else 2001}"'
    faults: list[tuple[Column | None, str]] = [
        (column, f'"{column.header}" is no {across}; {fix}')
        for column in others
        if _has_numbers(sheet, column)
    ]
    _refuse(sheet, faults if down in by_name else [(None, f'the column "{down}" is missing; add it')])
    keys = by_name.pop(down)
    heads = [
        cells.alias(c.header_id, name) for c, name in zip(columns, names, strict=True) if name in by_name
    ]
    values = np.column_stack(list(by_name.values()))
    used = {plain(name): name for name in spec.optional}
    rows_of = {_name_of_matrix(sheet.file, spec, given_elsewhere): np.arange(len(keys))}
    for column in others:
        written = np.array([plain(cell) for cell in cells.text[column.ids]])
        if used.keys() & set(written):
            rows_of = {
                used.get(name, name): np.flatnonzero(written == name) for name in map(str, np.unique(written))
            }
    first = next(iter(rows_of.values()))
    if any(cells.text[keys[rows]].tolist() != cells.text[keys[first]].tolist() for rows in rows_of.values()):
        _refuse(
            sheet, [(None, f"{listed(rows_of)} list different {down}s; give each the same, in one order")]
        )
    tidy = {down: np.repeat(keys[first], len(heads)), across: np.tile(heads, len(first))}
    order = [*(name for name in spec.optional if name in rows_of), *sorted(set(rows_of) - set(spec.optional))]
    return {key: tidy[key] for key in spec.keys} | {name: values[rows_of[name]].ravel() for name in order}


def _name_of_matrix(file: str, spec: TableSpec, given_elsewhere: Collection[str]) -> str:
    """The column that an unnamed matrix gives.

    It is named as its sheet or file, unless that is no column in use and just one such column is lacking.
    """
    path, sheet_name = split_name(file)
    own = plain(sheet_name or PurePosixPath(path).stem)
    lacking = [name for name in spec.optional if name not in given_elsewhere]
    fallback = lacking[0] if len(lacking) == 1 else f"{own}_values" if own in spec.keys else own
    return next((name for name in spec.optional if plain(name) == own), fallback)
