"""What everything that mcbe shows is made of, in the terminal, on a page or in files. Text is always plain."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from mcbe._wording import format_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_OPEN_ROWS = 20
_PAPER_WIDTH, _WIDEST_LABEL = 106, 24
"""The width of a sheet of paper and of the widest label, in digits."""


def longest_word(cells: Iterable[str]) -> int:
    """The length of the longest word in these cells. A figure with its error counts as one."""
    return max((len(word) for cell in cells for word in cell.replace(" ± ", "_±_").split(" ")), default=0)


@dataclass(frozen=True)
class Caution:
    """A paragraph that the reader must not miss."""

    text: str


@dataclass(frozen=True)
class Verdict:
    """A headline number. Neighbouring ones stand side by side."""

    question: str
    answer: str
    detail: str


@dataclass(frozen=True)
class Table:
    name: str
    """Names its CSV file; any text will do."""
    caption: str
    data: pd.DataFrame
    """The table at full precision, for the CSV file. An index that has a name becomes its first column."""
    shown: pd.DataFrame | None = None
    """The table for readers, if that differs from `data`. Numbers are rounded there, and text stands as it is."""
    on_page: bool = True
    """Whether a page shows it; False for a table that is only exported."""
    folded: bool | None = None
    """Whether a page shows only its caption until it is opened. By default, if it is long."""
    number: int = 0
    """Set when a page is written. The list of tables shows it with the caption's first sentence."""

    @property
    def is_folded(self) -> bool:
        return len(self._for_readers) > _MOST_OPEN_ROWS if self.folded is None else self.folded

    @property
    def blocks(self) -> list[list[list[str]]]:
        """The header and rows, cut into parts that fit across a sheet of paper. Each repeats the first column."""
        first, *others = zip(self.header, *self.cells, strict=True)
        widths = [1 + longest_word(column) for column in others]
        n_blocks = math.ceil(sum(widths) / (_PAPER_WIDTH - self.label_width)) or 1
        blocks = [[first] for _ in range(n_blocks)]
        for column, width, end in zip(others, widths, itertools.accumulate(widths), strict=True):
            blocks[int((end - width / 2) / sum(widths) * n_blocks)].append(column)
        return [
            [list(row) for row in zip(*block, strict=True)]
            for block in blocks
            if len(block) > 1 or not others
        ]

    @property
    def label_width(self) -> int:
        """The letters of width that the first column needs to break no word, and a long label only once or twice."""
        labels = [str(label) for label in (self.header[0], *self._for_readers.iloc[:, 0])]
        return min(max(longest_word(labels), max(map(len, labels)) // 2), _WIDEST_LABEL)

    @property
    def header(self) -> list[str]:
        return [str(title) for title in self._for_readers.columns]

    @property
    def cells(self) -> list[list[str]]:
        return [list(map(_cell, row)) for row in self._for_readers.astype(object).itertuples(index=False)]

    @property
    def _for_readers(self) -> pd.DataFrame:
        return flat(self.data if self.shown is None else self.shown)


@dataclass(frozen=True)
class Chart:
    """A figure of about `style.PANEL_SIZE`. Neighbouring ones flow into a grid."""

    name: str
    """Names its files; any text will do."""
    figure: "Figure"
    caption: str = ""
    """What follows its title below it."""
    title: str = ""
    """What the caption and the list of figures call it; by default the title within the figure."""
    number: int = 0
    """Set when a page is written."""


@dataclass(frozen=True)
class Lines:
    """A line, and a list below it. The terminal never wraps them, so that paths and keys can be copied."""

    first: str
    items: Sequence[str] = ()


@dataclass(frozen=True)
class Folded:
    """Detail that a page shows only as its title until it is opened, or printed."""

    title: str
    parts: Sequence["Part"]


Part = str | Lines | Caution | Verdict | Table | Chart | Folded


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[Part]
    """The section's parts, in reading order. A string is a paragraph."""


def unfolded(parts: Iterable[Part]) -> Iterator[Part]:
    for part in parts:
        yield from unfolded(part.parts) if isinstance(part, Folded) else [part]


def flat(table: pd.DataFrame) -> pd.DataFrame:
    return table.reset_index(drop=not any(table.index.names), allow_duplicates=True)


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return "–" if pd.isna(value) else format_number(value)
    return str(value)


def heading(attributes: Mapping[Any, str]) -> str:
    """An assessment's name above its description."""
    return "\n".join(filter(None, (attributes[key].strip() for key in ("name", "description"))))
