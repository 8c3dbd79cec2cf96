"""A report's figures as PNG and SVG files, and its tables as CSV files."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from mcbe._assessment.tables.cells import guarded
from mcbe._errors import InputError, Problem
from mcbe._present.figures.style import render
from mcbe._present.parts import Chart, Section, Table, flat

_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d")
"""Windows reserves these names."""
_LONGEST_NAME = 80


def csv_text(table: pd.DataFrame) -> str:
    """As R's read.csv expects it."""
    table = flat(table).rename(columns=guarded)
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind not in "fiu":
            column = table.iloc[:, position]
            table.isetitem(
                position, column.map({True: "TRUE", False: "FALSE"} if dtype.kind == "b" else guarded)
            )
    return table.to_csv(index=False, na_rep="NA", lineterminator="\n")


def file_stems(names: Iterable[str]) -> Iterator[str]:
    """Each is safe on any system, and differs from the rest."""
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


def write_files(sections: Iterable[Section], folder: Path) -> None:
    parts = [part for section in sections for part in section.parts]
    tables = [part for part in parts if isinstance(part, Table)]
    charts = [part for part in parts if isinstance(part, Chart)]
    for name in ("tables", "figures"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    for table, stem in zip(tables, file_stems(table.name for table in tables), strict=True):
        (folder / "tables" / f"{stem}.csv").write_bytes(csv_text(table.data).encode("utf-8"))
    for chart, stem in zip(charts, file_stems(chart.name for chart in charts), strict=True):
        for format in ("png", "svg"):
            (folder / "figures" / f"{stem}.{format}").write_bytes(render(chart.figure, format, dpi=200))
