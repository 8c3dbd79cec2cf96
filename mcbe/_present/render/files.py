"""A report's figures as PNG and SVG files, and its tables as CSV files."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NoReturn

import pandas as pd
from pydantic_core import to_json

from mcbe._assessment.tables.cells import guarded
from mcbe._ensemble.store.files import Content, write_file
from mcbe._errors import InputError, Problem
from mcbe._present.faults import or_caution
from mcbe._present.parts import Caution, Chart, Part, Table, flat, unfolded

_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d")
"""Windows reserves these names."""
_LONGEST_NAME = 80
_NEEDS_QUOTES = re.compile(r'[",\r\n]')


def _quoted(value: object) -> str:
    text = str(guarded(value))
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text


def _cells(column: pd.Series) -> list[str]:
    if column.dtype.kind in "fiu" and len(column):
        # JSON's numbers are as exact as those of pandas' own writer, and ten times as quick.
        return (
            to_json(column.tolist()).decode()[1:-1].replace("NaN", "NA").replace("Infinity", "Inf").split(",")
        )
    texts = {
        value: str(value).upper() if column.dtype.kind == "b" else _quoted(value)
        for value in column.dropna().unique()
    }
    return [texts.get(value, "NA") for value in column.tolist()]


def csv_text(table: pd.DataFrame, titles: bool = True) -> str:
    """The table as R's read.csv expects it."""
    columns = [[_quoted(title)] * titles + _cells(column) for title, column in flat(table).items()]
    return "\n".join([*map(",".join, zip(*columns, strict=True)), ""])


@dataclass(frozen=True)
class LongTable(Table):
    """A table that may not fit in memory, and is only exported. Its `data` is empty."""

    pieces: Callable[[], Iterable[pd.DataFrame]] = tuple
    """Makes its rows, in one frame or more with the same columns."""


def _csv_content(table: Table) -> Content:
    if not isinstance(table, LongTable):
        return csv_text(table.data).encode("utf-8")
    return (csv_text(piece, titles=not number).encode("utf-8") for number, piece in enumerate(table.pieces()))


def file_stems(names: Iterable[str]) -> Iterator[str]:
    """A file name for each of these names, which is safe on any system and differs from the rest."""
    taken: set[str] = set()
    for name in names:
        letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
        stem = wanted = re.sub(r"[^a-z0-9]+", "_", letters)[:_LONGEST_NAME].strip("_") or "unnamed"
        copies = 1
        while stem in taken or _DEVICES.fullmatch(stem):
            copies += 1
            stem = f"{wanted}_{copies}"
        taken.add(stem)
        yield stem


def check_folder(folder: Path) -> None:
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise InputError(Problem(str(folder), "", "is in use, and nothing is overwritten; give a new folder"))


def refuse_replacing(page: Path, may_be_edited: bool = False) -> NoReturn:
    what = "is not an mcbe report" + ", or has been edited since it was written" * may_be_edited
    raise InputError(Problem(str(page), "", f"{what}, so it is left alone; give a new name"))


def image_or_caution(chart: Chart, format: str, dpi: int = 150) -> bytes | Caution:
    """The figure as "png" or "svg", or why it could not be drawn."""
    from mcbe._present.figures.style import render  # Loading matplotlib takes half a second.

    return or_caution(f'The figure "{chart.name}"', partial(render, chart.figure, format, dpi=dpi))


def csv_files(tables: Sequence[Table]) -> Iterator[tuple[str, Content]]:
    """Each file's name and content."""
    for table, stem in zip(tables, file_stems(table.name for table in tables), strict=True):
        yield f"{stem}.csv", _csv_content(table)


def write_files(parts: Sequence[Part], folder: Path, tidy: Sequence[Table] = ()) -> None:
    """A `tidy` table stands for any part with its name."""
    given = {table.name for table in tidy}
    tables = [
        *tidy,
        *(part for part in unfolded(parts) if isinstance(part, Table) and part.name not in given),
    ]
    charts = [part for part in unfolded(parts) if isinstance(part, Chart)]
    for name in ("tables", "figures"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    for name, content in csv_files(tables):
        write_file(folder / "tables" / name, content)
    for chart, stem in zip(charts, file_stems(chart.name for chart in charts), strict=True):
        for format in ("png", "svg"):
            image = image_or_caution(chart, format, dpi=200)
            if isinstance(image, bytes):
                (folder / "figures" / f"{stem}.{format}").write_bytes(image)
