"""Finds a table's separator, header and rows in its text."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import chain, islice, takewhile

import numpy as np
from numpy.typing import NDArray

from mcbe._assessment.findings import SHOWN_PER_FILE, listed
from mcbe._assessment.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS
from mcbe._assessment.tables.headers import count_columns, plain, single_label
from mcbe._assessment.tables.numbers import is_error, is_number
from mcbe._assessment.tables.workbook import SheetText
from mcbe._errors import InputError, Problem
from mcbe._formats.lowestoft import LOWESTOFT, is_lowestoft

_SEPARATORS = ",;\t| "
_HEADER_WITHIN = 50
_REMARK = re.compile(r"#(?!N/A|N[VB]$|N/D$|[¡¿]?[A-Z/0]+[!?])")
_FORMULA_STARTS = ("=", "+", "-", "@")
_GUARDED_STARTS = tuple(f"'{start}" for start in _FORMULA_STARTS)

Row = tuple[int, list[str]]
Ids = NDArray[np.intp]
BLANK = 0
"""The id of a cell that the file does not have."""


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table, with the ids of its header's cell and of the cells below."""

    header: str
    header_id: int
    ids: Ids


class Cells:
    """A table's header and rows. Each cell has an id, so that it keeps its place however the table is rearranged."""

    def __init__(self, rows: list[Row], separator: str, sheet: str | None) -> None:
        self.separator, self.sheet = separator, sheet
        self._numbers = [number for number, _ in rows]
        self._header = rows[0][1]
        width = len(self._header)
        self.grid: Ids = 1 + np.arange(len(rows) * width).reshape(-1, width)
        """The ids by row and column, the header first."""
        padded = ((cells + [""] * (width - len(cells)))[:width] for _, cells in rows)
        self.text = np.array(["", *chain.from_iterable(padded)], dtype=object)
        lengths = np.array([width if sheet else len(cells) for _, cells in rows])
        self.is_lost = np.append(False, np.arange(width) >= lengths[:, None])
        """Marks the cells after the end of a short row."""
        self.numbers = np.full(len(self.text), np.nan)
        """The values of the cells that a data frame holds as numbers, which need no parsing."""
        self.unread_rows: list[int] = []
        """The rows of numbers above the header."""

    def alias(self, cell: int, text: str) -> int:
        """Makes a header read as this text from now on. Messages still quote its own."""
        self.text[cell] = text
        return cell

    def place(self, cell: int) -> str:
        if cell == BLANK:
            return ""
        row, column = divmod(cell - 1, len(self._header))
        if self.sheet is None:
            heading = self._header[column] if self._header.count(self._header[column]) == 1 else ""
            return f"row {self._numbers[row]}, column {heading or column + 1}"
        from openpyxl.utils import get_column_letter

        return f'sheet "{self.sheet}", cell {get_column_letter(column + 1)}{self._numbers[row]}'

    def place_of_row(self, cell: int) -> str:
        """Where a record stands in the file, for messages. If it runs down the file, its header stands for it."""
        row = max(cell - 1, 0) // len(self._header)
        if row == 0 and cell != BLANK:
            return self.place(cell)
        return f'sheet "{self.sheet}", ' * (self.sheet is not None) + f"row {self._numbers[row]}"


def guarded(cell: object) -> object:
    """The cell, with a leading apostrophe if a spreadsheet would run it as a formula. Reading takes it off."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS) else cell


def split_cells(text: str, file: str, columns: Collection[str], series: Collection[str] = ()) -> Cells:
    """Splits a table's text into its header and rows.

    The header is the line that has most of the `columns` and `series`; what stands above it is a title.
    """
    sheet = text.sheet if isinstance(text, SheetText) else None
    lines = text.split("\n")
    if is_lowestoft(lines):
        raise InputError(Problem(file, "", LOWESTOFT))
    located = _find_header(
        lines, {plain(name) for name in (*columns, *series)}, "," if sheet else _SEPARATORS
    )
    if located is None:
        raise InputError(
            Problem(file, "", f"has no header; start it with the columns {listed(columns) or 'of its ages'}")
        )
    separator, start = located
    try:
        (_, header), *rows = islice(_rows(lines, start, separator), MAX_ROWS + 2)
    except csv.Error as error:
        raise InputError(
            Problem(file, "", f"is not valid CSV ({error}); check its quotation marks")
        ) from None
    check_size(len(rows), 0, file)
    if sheet:
        header += [""] * (max(len(cells) for _, cells in rows) - len(header))
    elif _has_unheaded_row_names(header, rows, lines, separator):
        header = ["", *header]
    while not (header[-1] or sheet):
        header.pop()
    check_size(len(rows), len(header), file)
    _check_widths(len(header), rows, file, separator)
    cells = Cells([(start + 1, header), *rows], separator, sheet)
    cells.unread_rows = [number + 1 for number in range(start) if _is_data(lines[number], separator)]
    return cells


def check_size(n_rows: int, n_columns: int, file: str) -> None:
    if not 0 < n_rows <= MAX_ROWS:
        raise InputError(Problem(file, "", f"needs between 1 and {MAX_ROWS:,} rows below its header"))
    if n_columns > MAX_COLUMNS or n_columns * n_rows > MAX_CELLS:
        raise InputError(
            Problem(file, "", f"is over the limit of {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells")
        )


def _is_data(line: str, separator: str) -> bool:
    """Whether a line is mostly numbers, as no title is."""
    cells = [text for cell in line[:100_000].split(separator) if (text := cell.strip().strip('"'))]
    count = sum(map(is_number, cells))
    return count > 1 and 2 * count >= len(cells) and not _is_remark(cells)


def _rows(lines: list[str], start: int, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO("\n".join(lines[start:])), delimiter=separator, skipinitialspace=True)
    number = start + 1
    for raw in reader:
        cells = [(cell[1:] if cell.startswith(_GUARDED_STARTS) else cell).strip() for cell in raw]
        if any(cells) and (number == start + 1 or not _is_remark(cells)):
            yield number, cells
        number = start + reader.line_num + 1


def _is_remark(cells: list[str]) -> bool:
    """Whether a line is a comment.

    A spreadsheet's errors start with "#" too, and so does a number in too narrow a column.
    """
    return bool(_REMARK.match(cells[0])) and not (is_error(cells[0]) and any(map(is_number, cells[1:])))


def _find_header(lines: list[str], wanted: set[str], separators: str) -> tuple[str, int] | None:
    best, located = (0, True), None
    filled = [(number, line) for number, line in enumerate(lines[:1000]) if line.strip(_SEPARATORS)]
    for separator in separators:
        # Spaces separate the words of a title too, so they are the last resort.
        if separator == " " and located and best[1]:
            break
        for number, line in filled[:_HEADER_WITHIN]:
            cells = [plain(cell.strip().strip('"')) for cell in line[:100_000].split(separator)]
            cells = [cell for cell in cells if cell]
            count = count_columns(cells, wanted) or int(_runs_across(cells))
            if (count, len(cells) > 1) > best:
                best, located = (count, len(cells) > 1), (separator, number)
    return located


def _runs_across(cells: list[str]) -> bool:
    """Whether these cells are years or ages in a row, after one cell at most."""
    numbers = [float(label) for label in takewhile(bool, map(single_label, cells[1:])) if label]
    return len(cells) - 1 == len(numbers) > 1 and bool((np.diff(numbers) == 1).all())


def _has_unheaded_row_names(header: list[str], rows: list[Row], lines: list[str], separator: str) -> bool:
    """Whether the rows start with names that have no header.

    R's write.table gives its row names no header. Decimal commas look alike, but come without quotes.
    """
    one_more = all(len(cells) == len(header) + 1 for _, cells in rows) and any(cells[-1] for _, cells in rows)
    distinct = len({cells[0] for _, cells in rows}) == len(rows)
    return one_more and distinct and (separator != "," or lines[rows[0][0] - 1].startswith('"'))


def _check_widths(width: int, rows: list[Row], file: str, separator: str) -> None:
    fix = "give each of its values one cell, and each column a header"
    if separator == ",":
        fix += "; in a file separated by commas, write numbers without any"
    faults = [
        (number, f"has more cells than the header; {fix}") for number, cells in rows if any(cells[width:])
    ]
    # Between spaces an empty cell leaves no trace, so the cells after it would shift unseen.
    faults += [
        (number, "has fewer cells than the header; write NA for a missing value")
        for number, cells in rows
        if separator == " " and sum(map(bool, cells)) < width
    ]
    if faults:
        shown = [Problem(file, f"row {number}", message) for number, message in faults[:SHOWN_PER_FILE]]
        raise InputError(*shown)
