"""What everything that mcbe shows is made of, in the terminal, on a page or in files. Text is always plain."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from mcbe._wording import format_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
    """At full precision, for the CSV file. An index that has a name becomes its first column."""
    shown: pd.DataFrame | None = None
    """For readers, if that differs from `data`. Numbers are rounded there, and text stands as it is."""
    on_page: bool = True
    """False for a table that is only exported."""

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


@dataclass(frozen=True)
class Lines:
    """A line, and a list below it. The terminal never wraps them, so that paths and keys can be copied."""

    first: str
    items: Sequence[str] = ()


Part = str | Lines | Caution | Verdict | Table | Chart


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[Part]
    """In reading order. A string is a paragraph."""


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
