"""Sheets of .xlsx workbooks as the text of tables, and tables as workbooks again."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from mcbe._assessment.findings import listed, suggestion
from mcbe._assessment.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, MAX_UNPACKED_BYTES
from mcbe._assessment.tables.workbook_parts import MARKS, as_read
from mcbe._errors import InputError, Problem

UNREADABLE = "\ue000"
"""Starts the text of a cell whose value cannot be trusted. The rest of the text says why."""
_NAME = re.compile(r"(.*?\.xls[xm])(?:#(.*))?", re.IGNORECASE | re.DOTALL)
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s[^>]*?ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?")
_REMARKS = re.compile(r"#|(notes?|read[_ ]?me|metadata|contents|about)$", re.IGNORECASE)
_NOT_CALCULATED = (
    f"{UNREADABLE}is a formula with no saved value; "
    "open the workbook in a spreadsheet program, recalculate and save it"
)


class SheetText(str):
    """A sheet as CSV, with a line for each row and a field for each column."""

    sheet: str


def is_workbook(name: str) -> bool:
    return _NAME.fullmatch(name) is not None


def split_name(name: str) -> tuple[str, str | None]:
    """The file and the sheet of "data.xlsx#landings"."""
    matched = _NAME.fullmatch(name)
    return (matched[1], matched[2]) if matched else (name, None)


def is_sheet_name(sheet: str) -> bool:
    return re.fullmatch(r"[^][:*?/\\\x00-\x1f]{1,31}", sheet) is not None


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Of styles and extensions, which hold no values.
            yield
    except InputError:
        raise
    except Exception as error:  # A damaged archive can fail anywhere in the reader, with any error.
        message = "cannot be read as a workbook; save it again as .xlsx, without a password"
        raise InputError(Problem(name, "", message)) from error


@lru_cache(maxsize=1)
def _opened(data: bytes, name: str) -> tuple[Any, Any, zipfile.ZipFile]:
    """The workbook with its saved values, the same with its formulas, and its archive."""
    from openpyxl import load_workbook

    archive = zipfile.ZipFile(io.BytesIO(data))
    # No member is ever unpacked past the size that it declares.
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        message = (
            f"unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB; keep only the tables in it"
        )
        raise InputError(Problem(name, "", message))
    data = as_read(archive) or data
    archive = zipfile.ZipFile(io.BytesIO(data))
    values, formulas = (
        load_workbook(io.BytesIO(data), read_only=True, data_only=saved, keep_links=False)
        for saved in (True, False)
    )
    return values, formulas, archive


def sheet_names(data: bytes, name: str) -> list[str]:
    """The names of the sheets that may hold a table: not hidden, not named as remarks, and with a number."""
    path = split_name(name)[0]
    with _reading(path):
        shown = [sheet for sheet in _opened(data, path)[0].worksheets if sheet.sheet_state == "visible"]
        return [
            sheet.title
            for sheet in shown
            if not _REMARKS.match(sheet.title)
            and any(_NUMBER.fullmatch(str(cell.value).strip()) for cell in _filled_cells(sheet, name))
        ]


def sheet_text(data: bytes, name: str) -> SheetText:
    """One sheet as CSV. `name` is "data.xlsx#landings", or only the file's if it has one sheet."""
    path, wanted = split_name(name)
    with _reading(path):
        values, formulas, archive = _opened(data, path)
        titles = sheet_names(data, name) if wanted is None else [sheet.title for sheet in values.worksheets]
        chosen = [title for title in titles if wanted is None or title.casefold() == wanted.casefold()]
        if len(chosen) != 1:
            message = (
                f'has the sheets {listed(titles)}; name one, as in "{path}#{titles[0]}"'
                if titles
                else "has no sheet with a table of numbers; fill one in"
            )
            if wanted is not None:
                message = f'has no sheet "{wanted}"; {suggestion(wanted, titles)}'
            raise InputError(Problem(path, "", message))
        sheet = values[chosen[0]]
        cells = {(cell.row, cell.column): _cell_text(cell) for cell in _filled_cells(sheet, name)}
        xml = archive.read(sheet._worksheet_path)
        if re.search(rb"<(?:\w+:)?f[\s>/]", xml):
            _mark_uncalculated(cells, formulas[chosen[0]], archive, name)
        _mark_merged(cells, [span.decode() for span in _MERGED.findall(xml)], name)
    text = SheetText(_as_csv(cells))
    text.sheet = chosen[0]
    return text


def _too_large(name: str) -> InputError:
    limits = f"{MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells"
    return InputError(Problem(name, "", f"is over the limit of {limits}; delete what lies beyond the table"))


def _filled_cells(sheet: Any, name: str) -> Iterator[Any]:
    sheet.reset_dimensions()  # Some programs state too small an extent.
    count = 0
    for number, row in enumerate(sheet.iter_rows(), start=1):
        count += len(row) or 1
        if count > MAX_CELLS:
            raise _too_large(name)
        # A formula that gave empty text has no value either, but has been calculated.
        for cell in (cell for cell in row if cell.value is not None or cell.data_type == "str"):
            if number > MAX_ROWS + 1 or cell.column > MAX_COLUMNS:
                raise _too_large(name)
            yield cell


def _cell_text(cell: Any) -> str:
    value = cell.value
    if cell.data_type == "e":
        return f"{UNREADABLE}holds the error {value}; mend its formula, or type the value"
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        shown = str(value).removesuffix(" 00:00:00")
        return f"{UNREADABLE}holds a date or time ({shown}); format the cell as a number, and type the year or value"
    if value is not None and cell.has_style and cell.font.vertAlign in MARKS:
        value = str(value).translate(MARKS[cell.font.vertAlign])
    return "" if value is None else " ".join(str(value).splitlines())


def _mark_uncalculated(
    cells: dict[tuple[int, int], str], formulas: Any, archive: zipfile.ZipFile, name: str
) -> None:
    # Libraries that cannot calculate save 0 for each formula, and ask for it to be calculated on opening.
    books = (archive.read(member) for member in archive.namelist() if member.endswith("/workbook.xml"))
    zero_is_unsaved = any(re.search(rb"fullCalcOnLoad=[\"'](1|true)", book) for book in books)
    for cell in _filled_cells(formulas, name):
        saved = cells.get((cell.row, cell.column))
        if cell.data_type == "f" and (saved is None or (saved == "0" and zero_is_unsaved)):
            cells[cell.row, cell.column] = _NOT_CALCULATED


def _mark_merged(cells: dict[tuple[int, int], str], spans: list[str], name: str) -> None:
    """Fills in merged cells. A name merged down a column holds for each of its rows; any other value is in doubt."""
    from openpyxl.utils import range_boundaries

    last_row, last_column = (max((place[axis] for place in cells), default=0) for axis in (0, 1))
    count = 0
    for span in spans:
        left, top, right, bottom = (bound or 0 for bound in range_boundaries(span))
        if not (first := cells.get((top, left))):
            continue
        rows, columns = range(top, min(bottom, last_row) + 1), range(left, min(right, last_column) + 1)
        if (count := count + len(rows) * len(columns)) > MAX_CELLS:
            raise _too_large(name)
        why = f"{UNREADABLE}is one of the merged cells {span}; unmerge them, and give each its own header or value"
        rest = first if left == right and not _NUMBER.fullmatch(first) else why
        cells.update({(row, column): rest for row in rows for column in columns})
        cells[top, left] = first


def _as_csv(cells: Mapping[tuple[int, int], str]) -> str:
    rows: list[list[str]] = [[] for _ in range(max((row for row, _ in cells), default=0))]
    for (row, column), cell in sorted(cells.items()):
        rows[row - 1] += [""] * (column - 1 - len(rows[row - 1])) + [cell]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def packed(texts: Mapping[str, str]) -> dict[str, bytes]:
    """Each file's bytes. Tables that are named as sheets go into their workbooks."""
    files, books = {}, dict[str, dict[str, str]]()
    for name, text in texts.items():
        path, sheet = split_name(name)
        if is_workbook(name):
            books.setdefault(path, {})[sheet or "table"] = text
        else:
            files[name] = text.encode()
    return files | {path: _workbook(sheets) for path, sheets in books.items()}


def _workbook(sheets: Mapping[str, str]) -> bytes:
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.worksheets[0])
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        rows = list(csv.reader(io.StringIO(text)))
        for row, fields in enumerate(rows, start=1):
            for column, field in enumerate(fields, start=1):
                if field:
                    # A number is given as its text, since openpyxl would round it to 16 digits.
                    sheet.cell(row, column, field).data_type = "n" if _NUMBER.fullmatch(field) else "s"
        for heading in sheet[1]:
            sheet.column_dimensions[heading.column_letter].width = max(len(heading.value or "") + 2, 12)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()
