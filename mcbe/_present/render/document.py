"""A page before it is written in any form. Its figures and tables get their numbers here, so that all forms agree."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from mcbe._present.parts import Chart, Folded, Part, Section, Table, longest_word, unfolded

_FEWEST_SECTIONS_TO_LIST = 3
_NARROWEST_LABEL = 16
_PADDING = 1.2
"""Around a cell's text, in letters."""


@dataclass(frozen=True)
class Document:
    """Sections in which each figure and table has a number and a caption. Tables that are only exported are gone."""

    title: str
    description: str
    sections: Sequence[Section]

    @property
    def has_contents(self) -> bool:
        """Whether it is long enough to list its sections, figures and tables, which it does after the first."""
        return len(self.sections) >= _FEWEST_SECTIONS_TO_LIST

    @property
    def lists(self) -> dict[str, list[Chart | Table]]:
        """The list of figures and the list of tables, by their headings."""
        parts = [part for section in self.sections for part in unfolded(section.parts)]
        figures: list[Chart | Table] = [part for part in parts if isinstance(part, Chart)]
        tables: list[Chart | Table] = [part for part in parts if isinstance(part, Table)]
        return {heading: own for heading, own in (("Figures", figures), ("Tables", tables)) if own}


def numbered(title: str, description: str, sections: Sequence[Section]) -> Document:
    figures, tables = itertools.count(1), itertools.count(1)

    def shown(parts: Sequence[Part], heading: str) -> Iterator[Part]:
        for part in parts:
            match part:
                case Chart():
                    caption = _sentences(part.title or _own_title(part) or heading, part.caption)
                    yield replace(part, caption=caption, number=next(figures))
                case Table(on_page=True):
                    caption = _sentences(part.caption or _by_first_column(part, heading))
                    yield replace(part, caption=caption, number=next(tables))
                case Folded():
                    yield Folded(part.title, list(shown(part.parts, heading)))
                case Table():
                    continue
                case _:
                    yield part

    return Document(
        title, description, [Section(each.title, list(shown(each.parts, each.title))) for each in sections]
    )


def _own_title(chart: Chart) -> str:
    return " ".join(chart.figure.axes[0].get_title("left").split()) if chart.figure.axes else ""


def _by_first_column(table: Table, heading: str) -> str:
    label = table.header[0]
    return f"{heading}, by {label.lower() if label == label.capitalize() else label}" if label else heading


def _sentences(*texts: str) -> str:
    return " ".join(
        text if text.endswith((".", "?")) else f"{text.removesuffix(':')}." for text in texts if text
    )


def kind_of_part(part: Chart | Table) -> str:
    return "Figure" if isinstance(part, Chart) else "Table"


def label(part: Chart | Table) -> str:
    """What a panel calls it, such as "Figure 12"."""
    return f"{kind_of_part(part)} {part.number}"


def anchor(part: Chart | Table) -> str:
    """The name by which links find it, such as "fig-12", in the form that Quarto numbers."""
    return f"{'fig' if isinstance(part, Chart) else 'tbl'}-{part.number}"


def first_sentence(part: Chart | Table) -> str:
    """What the lists of figures and tables show of its caption."""
    return re.split(r"(?<=[.?])\s+(?=[A-Z±\"])", part.caption, maxsplit=1)[0].removesuffix(".")


def alternative_text(chart: Chart) -> str:
    """A figure in words, for readers who cannot see it."""
    labels = (
        f"{axes.get_title('left')}. {axes.get_ylabel()} {'against' if axes.get_ylabel() else ''} {axes.get_xlabel()}"
        for axes in chart.figure.axes[:1]
    )
    return " ".join(" ".join(labels).split())


def least_widths(block: Sequence[Sequence[str]]) -> list[float]:
    """The width in letters that each column needs to break no word. A per cent sign counts as two."""
    return [
        _PADDING + longest_word(column) + any("%" in cell for cell in column)
        for column in zip(*block, strict=True)
    ]


def column_widths(block: Sequence[Sequence[str]], room: float) -> list[float]:
    """Each column's width in letters. No word is broken, and cells stay on one line as far as the room allows."""
    columns, least = list(zip(*block, strict=True)), least_widths(block)
    wanted = [
        max(need, _PADDING + len(column[0]) / 2, *(_PADDING + len(cell) for cell in column[1:]))
        for need, column in zip(least, columns, strict=True)
    ]
    spare, lacking = room - sum(least), sum(wanted) - sum(least)
    if spare <= 0:  # A long label may break, but not a number.
        least[0] = max(least[0] + spare, min(least[0], _NARROWEST_LABEL))
        return [width * room / sum(least) for width in least]
    share = min(spare / lacking, 1) if lacking else 0
    widths = [need + share * (want - need) for need, want in zip(least, wanted, strict=True)]
    return [width * min(room / sum(widths), 1.4) for width in widths]
