"""An assessment with later years, which is the reverse of a peel: what an extension does for every model.

The keys say for themselves whether they hold years. A model adds what only it knows.
"""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass
from statistics import median_low
from typing import Any

import numpy as np
import pandas as pd

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.awaited import years_with_data
from mcbe._assessment.limits import MAX_YEARS
from mcbe._assessment.load import assemble, from_frames
from mcbe._assessment.overlay import value_at
from mcbe._assessment.peel import FUTURE, SERIES_IN
from mcbe._assessment.schema.base import A_YEAR, PERIODS, YEARS, Holds, Path, is_by_period, keys_holding
from mcbe._errors import InputError

_LONGEST_WINDOW = 10
"""A span of up to this many years stands for "the recent years", and a longer one for "all years since"."""
_RECENT_YEARS = 3
"""A series with a value in these last years goes on."""


@dataclass(frozen=True)
class Move:
    """One key that an extension changes. `new` is None for a key that it removes."""

    path: Path
    old: Any
    new: Any

    @property
    def key(self) -> str:
        return ".".join(map(str, self.path))


class Extension:
    """Adds the years up to `last_year`, and moves every setting that counts from the last year.

    Making one reads no file and checks nothing, so it costs little. `assessment` gives the result.
    """

    def __init__(self, assessment: CheckedAssessment, last_year: int) -> None:
        self.original, self.last = assessment, last_year
        self.document = deepcopy(assessment.document)
        self.tables = dict(assessment.tables)
        self.first, self.old_last = self.document["years"]
        latest = min(self.first + MAX_YEARS - 1, 9999)
        if not self.old_last < last_year <= latest:
            raise InputError(
                f"the assessment ends in {self.old_last}, so it cannot be extended to {last_year}; "
                f"give a year from {self.old_last + 1} to {latest}"
            )
        self.added_years = last_year - self.old_last
        self.moves: list[Move] = []
        self.notes: list[str] = []
        """What the analyst should look at, beyond the moves."""
        self.move(("years",), [self.first, last_year])
        self.move_keys()

    def assessment(self, new_rows: Mapping[str, pd.DataFrame] | None = None) -> CheckedAssessment:
        """The extended assessment. `new_rows` are added to the tables, by file, and have those tables' columns."""
        tables = self.tables | {
            file: pd.concat([self.tables[file], rows], ignore_index=True)
            for file, rows in (new_rows or {}).items()
        }
        return assemble(self.original.format, self.document, from_frames(tables), None, self.original.folder)

    def awaited(self) -> dict[str, list[int]]:
        """The new years in which each series is due, by names such as "fleets.trawl". One that has ended has none.

        A fleet goes on if it has a catch, even of 0, in the last year. Any other series keeps its recent spacing.
        """
        due = {}
        for section in SERIES_IN:
            for name in self.document.get(section, {}):
                years = years_with_data(self.original.inputs, f"{section}.{name}")
                step = 1 if section == "fleets" else median_low(np.diff(years[-4:]).tolist() or [1])
                patience = 1 if section == "fleets" else max(step, _RECENT_YEARS)
                goes_on = bool(years) and years[-1] > self.old_last - patience
                later = range(years[-1] + step, self.last + 1, step) if goes_on else range(0)
                due[f"{section}.{name}"] = [year for year in later if year > self.old_last]
        return due

    def expected_rows(self) -> dict[str, pd.DataFrame]:
        """The rows, by file, that make the new years' life history the one that projections assume."""
        return {}

    def move(self, path: Path, new: Any) -> None:
        """Sets a key that the document gives. None removes it."""
        old = value_at(self.document, path)
        if old is None or old == new:
            return
        holder = value_at(self.document, path[:-1])
        if new is None:
            del holder[path[-1]]
        else:
            holder[path[-1]] = new
        self.moves.append(Move(path, old, new))

    def lengthen(self, path: Path, end: int) -> None:
        """Moves the end of a span that ends in the year `end`, and keeps its first year."""
        if isinstance(span := value_at(self.document, path), list) and span[1] == end:
            self.move(path, [span[0], end + self.added_years])

    def shift(self, path: Path) -> None:
        """Moves a whole span."""
        self.move(path, [year + self.added_years for year in value_at(self.document, path)])

    def ends(self) -> tuple[int, ...]:
        """The years in which a span ends if it runs up to the present."""
        return self.old_last, self.old_last + 1

    def move_keys(self) -> None:
        self.move(("imported",), None)  # It compared the fit of the old years.
        self.move(("awaited",), None)
        for path, year in self._given(A_YEAR):
            if year == self.old_last and path[0] not in FUTURE:
                self.move(path, self.last)
        for path, _ in self._given(YEARS):
            self._move_span(path)
        for name in value_at(self.document, ("ensemble", "draws")) or {}:
            self.lengthen(("ensemble", "draws", name, "years"), self.old_last)
        self._move_future()

    def _given(self, mark: Holds) -> list[tuple[Path, Any]]:
        places = keys_holding(self.original.settings, mark)
        return [(path, given) for path in places if (given := value_at(self.document, path)) is not None]

    def _move_span(self, path: Path) -> None:
        span = value_at(self.document, path)
        if (
            not isinstance(span, list)
            or span[1] not in self.ends()
            or span != value_at(self.original.document, path)
        ):
            return
        if span[1] - span[0] < _LONGEST_WINDOW and span[0] > self.first:
            self.shift(path)
        else:
            self.lengthen(path, span[1])

    def _move_future(self) -> None:
        """Moves the years of projections, which keep their distance from the last year."""
        for path, periods in self._given(PERIODS):
            if path[0] in FUTURE and is_by_period(periods):
                self.move(path, {str(int(year) + self.added_years): item for year, item in periods.items()})
                self.notes.append(
                    f"{'.'.join(map(str, path))} has its old values in later years; update them."
                )
        for path, table in _tables_within(self.document, FUTURE):
            for key in ("start", "end"):
                if type(table.get(key)) is int and "lower" not in table:
                    self.move((*path, key), table[key] + self.added_years)
            self._move_span((*path, "mean_of"))
            if path[-1] == "rebuild":
                self._move_deadline((*path, "year"))

    def _move_deadline(self, path: Path) -> None:
        """Moves the year by which to rebuild only once it no longer lies ahead, since it is set by law."""
        starts = (value_at(self.document, (*holder, "start")) for holder in (path[:-2], path[:1]))
        year, start = value_at(self.document, path), next(filter(None, starts), self.last + 1)
        if year is not None and year < start:
            self.move(path, year + self.added_years)


def _tables_within(document: dict[str, Any], keys: Any, above: Path = ()) -> Iterator[tuple[Path, Any]]:
    """The tables under these keys, at any depth, each before those that it holds."""
    for key in keys:
        if isinstance(table := document.get(key), dict):
            yield (*above, key), table
            yield from _tables_within(table, list(table), (*above, key))
