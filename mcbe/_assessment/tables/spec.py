"""What a table must hold, and the table while it is checked against that."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mcbe._assessment.findings import SHOWN_PER_FILE, Findings, listed
from mcbe._assessment.tables.cells import Cells, Ids


@dataclass
class Sheet:
    """A table in tidy form, however its file is laid out. The frame's index counts its records from 0."""

    file: str
    findings: Findings
    cells: Cells
    ids: dict[str, Ids] = field(default_factory=dict)
    """The cell of the file that each record's value comes from, by column."""
    frame: pd.DataFrame = field(default_factory=pd.DataFrame)
    is_wide: bool = False
    """Whether the file has a column for each series."""
    unread: dict[str, Ids] = field(default_factory=dict)
    """The records whose cells were no numbers, by column. They are NaN, and need no second complaint."""

    def complain(self, message: str, place: str = "") -> None:
        self.findings.add(self.file, place, message)

    def caution(self, message: str, place: str = "") -> None:
        self.findings.caution(self.file, place, message)

    def place(self, record: Any, column: str) -> str:
        return self.cells.place(self.ids[column][record])

    def row(self, record: Any) -> str:
        """Where the record stands in the file."""
        first = self.ids["year"] if self.is_wide else next(iter(self.ids.values()))
        return self.cells.place_of_row(first[record])

    def places(self, marked: Any, column: str) -> str:
        """Where the marked records' cells stand in the file, for one message on them all."""
        records = self.frame.index[marked]
        more = f" and {len(records) - 3:,} more" if len(records) > 3 else ""
        return "; ".join(self.place(record, column) for record in records[:3]) + more

    def texts(self, column: str) -> pd.Series:
        """The cells as they were written."""
        return pd.Series(self.cells.text[self.ids[column][self.frame.index]], index=self.frame.index)

    def reject(self, faulty: Any, column: str, message: str) -> None:
        """Complains of each faulty row; `{}` in the message stands for the cell."""
        if not faulty.any():
            return
        values = self.frame.loc[faulty, column]
        if column in self.unread:
            values = values[~values.index.isin(self.unread[column])]
        for record in self.printable(values.index):
            shown = f"{value:g}" if isinstance(value := values[record], float) else str(value)
            self.complain(message.replace("{}", shown), self.place(record, column))

    def printable(self, faulty: Any) -> Any:
        """As many of the faulty records as will be printed. The others are only counted."""
        self.findings.count_unshown(self.file, len(faulty[SHOWN_PER_FILE:]))
        return faulty[:SHOWN_PER_FILE]

    def require_values(self, columns: Iterable[str]) -> None:
        for column in columns:
            self.reject(self.frame[column].isna(), column, "is missing; give a number")

    def require_not_negative(self, columns: Iterable[str]) -> None:
        for column in columns:
            self.reject(self.frame[column] < 0, column, "{} is negative; give 0 or more")

    def require_within(self, column: str, span: tuple[int, int], key: str) -> None:
        message = f"{{}} is outside {key} = {list(span)}; correct it, or change {key} in assessment.toml"
        if column == "year":
            message += ", or remove the row if that year is not to count"
        self.reject(~self.frame[column].between(*span), column, message)

    def is_short(self) -> pd.Series:
        """Marks the records whose row ends before a cell that is read."""
        lost = [self.cells.is_lost[ids[self.frame.index]] for ids in self.ids.values()]
        return pd.Series(np.any(lost, axis=0), index=self.frame.index)

    def caution_unread(self, headers: Iterable[str], why: str) -> None:
        if quoted := [f'"{header}"' for header in headers]:
            self.caution(
                f"the numbers under {listed(quoted)} are not read, as {why}. If they should count, correct the "
                'header or assessment.toml; if not, start the header with "#".'
            )


@dataclass(frozen=True)
class TableSpec:
    kind: str
    """What the table is, in words."""
    keys: tuple[str, ...]
    """The columns that tell rows apart: whole numbers, but for a first one of text."""
    required: tuple[str, ...]
    check: Callable[[Sheet], None]
    """Complains of impossible values, and fills in what the file may leave out."""
    optional: tuple[str, ...] = ()
    names: tuple[str, ...] = ()
    """The series that the first key may name, in their order. In a wide table each heads a column."""
    text_key: bool = False
    shareable: bool = False
    """Whether several keys may name one such file."""
    has_bins: bool = False
    """Whether it has a column for each age or length."""
    bin_name: str = ""
    """What its bins are, "age" or "length", for a table that may also have a row for each year and bin."""
    bin_limits: tuple[int, int] | None = None
    """The first and the last bin that it can have, where those are known."""
    keeps_others: bool = False
    """Keeps any other column that holds only numbers."""

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.keys, *self.required, *self.optional)
