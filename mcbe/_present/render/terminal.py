"""Shows parts as plain text. Names come from users' files, so nothing is read as markup."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence

import rich.table
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from mcbe._present.parts import Caution, Lines, Part, Section, Table

_TEXT_WIDTH = 100
_ONE_LINE_HEADERS = 110
"""A wider table would wrap in most terminals, so its headers take several lines."""


def _width(header: Sequence[str], rows: Sequence[Sequence[str]]) -> int:
    columns = zip(header, *rows, strict=True)
    return sum(max(cell_len(line) for cell in column for line in cell.split("\n")) + 3 for column in columns)


def _folded(title: str, cells: Sequence[str]) -> str:
    width = max([1, *map(cell_len, [*cells, *title.split()])])
    return textwrap.fill(title, width, break_on_hyphens=False)


def _table_text(table: Table) -> str:
    """A table as text, with labels aligned left and the rest right. No cell is ever cut short."""
    header, rows = table.header, table.cells
    labels = 1 + (header[1:2] in (["units"], ["meaning"]))
    if _width(header, rows) > _ONE_LINE_HEADERS:
        header = [_folded(title, cells) for title, *cells in zip(header, *rows, strict=True)]
    grid = rich.table.Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, title in enumerate(header):
        grid.add_column(Text(title), justify="left" if position < labels else "right")
    for row in rows:
        grid.add_row(*map(Text, row))
    console = Console(width=_width(header, rows), highlight=False, color_system=None, force_jupyter=False)
    with console.capture() as captured:
        console.print(grid)
    return captured.get().rstrip("\n")


def _wrapped(text: str) -> str:
    return "\n".join(textwrap.fill(line, _TEXT_WIDTH, break_on_hyphens=False) for line in text.splitlines())


def _paragraphs(parts: Iterable[Part | Section]) -> Iterator[str]:
    for part in parts:
        match part:
            case Section():
                yield from (part.title.upper(), *_paragraphs(part.parts))
            case Table(on_page=True):
                yield from (_wrapped(part.caption), _table_text(part))
            case Caution():
                yield _wrapped(f"Warning: {part.text}")
            case Lines():
                yield "\n- ".join([part.first, *part.items])
            case str():
                yield _wrapped(part)


def as_text(parts: Iterable[Part | Section]) -> str:
    """The parts as plain text. Figures, and tables that are only exported, are left out."""
    return "\n\n".join(filter(None, _paragraphs(parts)))
