"""Prints results. Names come from users' files, so nothing is read as markup."""

import json
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

_ONE_LINE_HEADERS = 110
"""A wider table would wrap in most terminals, so its headers take several lines."""


def _width(header: Sequence[str], rows: Sequence[Sequence[str]]) -> int:
    columns = zip(header, *rows, strict=True)
    return sum(max(cell_len(line) for cell in column for line in cell.split("\n")) + 3 for column in columns)


def _folded(title: str, cells: Sequence[str]) -> str:
    width = max([1, *map(cell_len, [*cells, *title.split()])])
    return textwrap.fill(title, width, break_on_hyphens=False)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    """The first `text_columns` columns are aligned left, and the rest right. No cell is ever cut short."""
    rows = list(rows)
    if _width(header, rows) > _ONE_LINE_HEADERS:
        header = [_folded(title, cells) for title, *cells in zip(header, *rows, strict=True)]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, title in enumerate(header):
        table.add_column(Text(title), justify="left" if position < text_columns else "right")
    for row in rows:
        table.add_row(*map(Text, row))
    Console(width=_width(header, rows), highlight=False).print(table)


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))
