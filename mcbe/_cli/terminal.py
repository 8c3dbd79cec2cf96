"""Prints results. Names come from users' files, so nothing is read as markup."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    """The first `text_columns` columns are aligned left, and the rest right. No cell is ever cut short."""
    rows = list(rows)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, title in enumerate(header):
        table.add_column(Text(title), justify="left" if position < text_columns else "right")
    for row in rows:
        table.add_row(*map(Text, row))
    width = sum(max(map(cell_len, column)) + 3 for column in zip(header, *rows, strict=True))
    Console(width=width, highlight=False).print(table)


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))
