"""Finds a table's separator, header and rows in its text."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice

from mcbe._assessment.findings import listed
from mcbe._assessment.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS
from mcbe._errors import InputError, Problem

_SEPARATORS = ",;\t| "
_HEADER_WITHIN = 50
_ROW_NAME_HEADER = re.compile(r"|x(\.\d)?|\.\.\.\d|unnamed:_0(\.\d)?|row\.?names")
"""Each trip through R's read.csv and write.csv adds such a column."""
_FORMULA_STARTS = ("=", "+", "-", "@")
_GUARDED_STARTS = tuple(f"'{start}" for start in _FORMULA_STARTS)

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Cells:
    separator: str
    header_row: int
    rows: list[int]
    """Each row's number in the file, counted from 1."""
    columns: list[tuple[str, list[str]]]


def plain(name: str) -> str:
    """A header or a name without the differences that do not count: letter case and spacing."""
    return "_".join(unicodedata.normalize("NFKC", name).replace("\u200b", "").casefold().split())


def guarded(cell: object) -> object:
    """A leading apostrophe stops a spreadsheet from running a name as a formula. Reading takes it off."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS) else cell


def split_cells(text: str, file: str, expected: Collection[str]) -> Cells:
    """The header is the line that has most of the `expected` columns; what stands above it is a title."""
    wanted = {plain(name) for name in expected}
    lines = text.split("\n")
    separator, start = _find_header(lines, wanted, file)
    try:
        (_, header), *rows = islice(_rows(lines, start, separator), MAX_ROWS + 2)
    except csv.Error as error:
        raise InputError(
            Problem(file, "", f"is not valid CSV ({error}); check its quotation marks")
        ) from None
    if not 0 < len(rows) <= MAX_ROWS:
        raise InputError(Problem(file, "", f"needs between 1 and {MAX_ROWS:,} rows below its header"))
    if _has_unheaded_row_names(header, rows, lines, separator):
        header = ["", *header]
    while not header[-1]:
        header.pop()
    if len(header) > MAX_COLUMNS or len(header) * len(rows) > MAX_CELLS:
        raise InputError(
            Problem(file, "", f"is over the limit of {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells")
        )
    _check_widths(len(header), rows, file, separator)
    columns = [
        (name, [cells[position] if position < len(cells) else "" for _, cells in rows])
        for position, name in enumerate(header)
    ]
    columns = [(name, cells) for name, cells in columns if name or any(cells)]
    while (
        len(columns) > 1 and _ROW_NAME_HEADER.fullmatch(first := plain(columns[0][0])) and first not in wanted
    ):
        del columns[0]
    return Cells(separator, start + 1, [number for number, _ in rows], columns)


def _rows(lines: list[str], start: int, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO("\n".join(lines[start:])), delimiter=separator, skipinitialspace=True)
    number = start + 1
    for raw in reader:
        cells = [(cell[1:] if cell.startswith(_GUARDED_STARTS) else cell).strip() for cell in raw]
        if any(cells) and (number == start + 1 or not re.match(r"#(?!N/A|[A-Z/0]+[!?])", cells[0])):
            yield number, cells
        number = start + reader.line_num + 1


def _find_header(lines: list[str], wanted: set[str], file: str) -> tuple[str, int]:
    best, found = 0, None
    filled = [(number, line) for number, line in enumerate(lines[:1000]) if line.strip(_SEPARATORS)]
    for separator in _SEPARATORS:
        for number, line in filled[:_HEADER_WITHIN]:
            cells = {plain(cell.strip().strip('"')) for cell in line[:100_000].split(separator)}
            # Spaces separate the words of a title too, so they are the last resort.
            if len(cells & wanted) > best and not (separator == " " and found and found[0] != " "):
                best, found = len(cells & wanted), (separator, number)
    if found is None:
        raise InputError(
            Problem(file, "", f"has no header; start it with the columns {listed(sorted(wanted))}")
        )
    return found


def _has_unheaded_row_names(header: list[str], rows: list[Row], lines: list[str], separator: str) -> bool:
    """R's write.table gives its row names no header. Decimal commas look alike, but come without quotes."""
    one_more = all(len(cells) == len(header) + 1 for _, cells in rows) and any(cells[-1] for _, cells in rows)
    distinct = len({cells[0] for _, cells in rows}) == len(rows)
    return one_more and distinct and (separator != "," or lines[rows[0][0] - 1].startswith('"'))


def _check_widths(width: int, rows: list[Row], file: str, separator: str) -> None:
    fix = "remove the extra cells, or give their column a header"
    if separator == ",":
        fix += "; in a file separated by commas, write numbers without any"
    problems = [
        Problem(file, f"row {number}", f"has more cells than the header; {fix}")
        for number, cells in rows
        if any(cells[width:])
    ]
    # Between spaces an empty cell leaves no trace, so the cells after it would shift unseen.
    problems += [
        Problem(file, f"row {number}", "has fewer cells than the header; write NA for a missing value")
        for number, cells in rows
        if separator == " " and sum(map(bool, cells)) < width
    ]
    if problems:
        raise InputError(*problems)
