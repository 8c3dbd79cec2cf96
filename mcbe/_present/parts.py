"""What a report is made of. Text is always plain: the page escapes it."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd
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
    """For the page, if that differs from `data`. Numbers are rounded there, and text stands as it is."""
    on_page: bool = True
    """False for a table that is only exported."""


@dataclass(frozen=True)
class Chart:
    """A figure of about `style.PANEL_SIZE`. Neighbouring ones flow into a grid."""

    name: str
    """Names its files; any text will do."""
    figure: Figure
    caption: str = ""


Part = str | Caution | Verdict | Table | Chart


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[Part]
    """In reading order. A string is a paragraph."""
