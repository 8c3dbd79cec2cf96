"""An assessment as it would have stood some years earlier: what a peel does for every model.

The keys say for themselves whether they hold years, or name a series. A model adds what only it knows.
"""

import math
from copy import deepcopy
from typing import Any

import pandas as pd

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.load import assemble, from_frames
from mcbe._assessment.overlay import value_at
from mcbe._assessment.schema.base import A_YEAR, PERIODS, YEARS, Holds, Path, is_by_period, keys_holding

SERIES_IN = {"fleets": "fleet", "indices": "index", "compositions": "composition"}
"""The sections that hold data, and what one of their entries is called."""
FUTURE = ("projection", "mse")
"""The sections whose years lie after the last."""


def kept_within(span: list[int], first: int, last: int) -> list[int]:
    """The span cut to these years; or, if nothing would be left, moved into them with its length."""
    length = span[1] - span[0]
    start = span[0] if span[0] <= last else last - length
    end = span[1] if span[1] >= first else first + length
    return [max(start, first), min(end, last)]


def overlaps(span: list[int], first: int, last: int) -> bool:
    return span[0] <= last and span[1] >= first


def between(by_year: dict[str, Any], first: float, last: int) -> dict[str, Any]:
    return {year: value for year, value in by_year.items() if first <= int(year) <= last}


class Peel:
    """Removes the years after `last_year`, and any before `first_year`. `notes` say what else had to go or change.

    With `forecast`, the last year keeps its data, but the model is that of the peel before: it has no recruitment
    deviation or period that that one lacks. That peel's parameters can then predict the year.
    """

    def __init__(
        self,
        assessment: CheckedAssessment,
        last_year: int,
        forecast: bool = False,
        first_year: int | None = None,
    ) -> None:
        self.original = assessment
        self.document = deepcopy(assessment.document)
        self.first, self.last = first_year or self.document["years"][0], last_year
        self.last_fitted = last_year - forecast
        self.removed_years = self.document["years"][1] - self.last_fitted
        self.document["years"] = [self.first, last_year]
        self.tables = {file: self._rows_left(table) for file, table in assessment.tables.items()}
        self.notes: list[str] = []

    def _rows_left(self, table: pd.DataFrame) -> pd.DataFrame:
        if "year" not in table:
            return table
        if "age" in table and table["year"].min() > self.last:  # Its first year also covers those before.
            return table[table["year"] == table["year"].min()].assign(year=self.last)
        if "age" in table and (earlier := table["year"][table["year"] <= self.first]).size:
            table = table.assign(year=table["year"].replace(earlier.max(), self.first))  # It holds on.
        return table[table["year"].between(self.first, self.last)]

    def _get(self, key: str) -> Any:
        return value_at(self.document, key.split(".")) or {}

    def _entries(self) -> list[tuple[str, str, dict[str, Any]]]:
        return [(key, name, entry) for key in SERIES_IN for name, entry in self._get(key).items()]

    def _file(self, section: str, name: str) -> str:
        return self.original.inputs.blocks[f"{section}.{name}.observed"].file

    def _observed(self, section: str, name: str) -> pd.Series:
        """What is left of a fleet's or an index's values, by year."""
        table = self.tables[self._file(section, name)]
        rows = table[table[SERIES_IN[section]] == name] if SERIES_IN[section] in table else table
        return rows.set_index("year")["observed"]

    def assessment(self) -> CheckedAssessment:
        self.trim()
        self._trim_marked_keys()
        self._keep_shared_numbers()
        self._trim_draws()
        return assemble(self.original.format, self.document, from_frames(self.tables), None)

    def trim(self) -> None:
        for section, name, entry in self._entries():
            if not self._has_data(section, name, entry):
                self._drop(section, name)

    def _has_data(self, section: str, name: str, entry: dict[str, Any]) -> bool:
        return bool((self._observed(section, name) > 0).any())

    def _drop(self, section: str, name: str) -> None:
        kind, file = SERIES_IN[section], self._file(section, name)
        del self.document[section][name]
        self.notes.append(f"The {kind} {name} has no data left, and is dropped.")
        if kind in self.tables[file]:
            self.tables[file] = self.tables[file][self.tables[file][kind] != name]
        for _, _, names in self._given(Holds(section)):
            if name in names:
                names.remove(name) if isinstance(names, list) else names.pop(name)

    def _given(self, mark: Holds) -> list[tuple[Path, Any, Any]]:
        """The keys with this mark that are still in the document: their place, their table and their value."""
        places = [path for path in keys_holding(self.original.settings, mark) if path[0] not in FUTURE]
        keys = [(path, value_at(self.document, path[:-1]), value_at(self.document, path)) for path in places]
        return [key for key in keys if key[2] is not None]

    def _trim_marked_keys(self) -> None:
        last = self.last_fitted
        for path, table, periods in self._given(PERIODS):
            if is_by_period(periods) and len(begun := between(periods, -math.inf, self.first)) > 1:
                table[path[-1]] = periods = between(periods, max(map(int, begun)), 9999)
                self.notes.append(
                    f"{'.'.join(map(str, path))} loses its periods that end before {self.first}."
                )
            if is_by_period(periods) and (lost := [year for year in map(int, periods) if year > last]):
                table[path[-1]] = between(periods, -math.inf, last) or periods[min(periods, key=int)]
                self.notes.append(f"{'.'.join(map(str, path))} loses its periods from {min(lost)}.")
        for path, table, year in self._given(A_YEAR):
            table[path[-1]] = max(min(year, last), self.first) if isinstance(year, int) else year
        for path, table, span in self._given(YEARS):
            if isinstance(span, list):  # One that reaches the year after the last still does.
                end = self.last + 1 if span[1] > self.original.document["years"][1] else last
                table[path[-1]] = kept_within(span, self.first, end)

    def _trim_draws(self) -> None:
        """A draw goes with the last of its inputs, or of its years."""
        draws, scalars = self._get("ensemble.draws"), self.original.inputs.scalars
        for name, draw in self.original.settings.ensemble.draws.items():
            paths = [scalars[key].path if key in scalars else tuple(key.split(".")) for key in draw.input]
            is_left = not all(self._was_dropped(path) for path in paths)
            if not (is_left and overlaps(list(draw.years or (0, 9999)), self.first, self.last)):
                del draws[name]
                self.notes.append(f"The draw {name} has nothing left to change, and is dropped.")
        if span := (future := self._get("projection.recruitment")).get("mean_of"):
            future["mean_of"] = kept_within(span, self.first, self.last)

    def _was_dropped(self, path: Path) -> bool:
        was_given = value_at(self.original.document, path) is not None
        return value_at(self.document, path) is None and (was_given or self._is_gone(path))

    def _keep_shared_numbers(self) -> None:
        """A number that went with its series or its period passes to the first key that shared it."""
        scalars, heirs = self.original.inputs.scalars, dict[str, str]()
        for name, scalar in scalars.items():
            owner, holder = scalar.quantity.same_as, value_at(self.document, scalar.path[:-1])
            if not owner or not isinstance(holder, dict) or holder.get(scalar.path[-1]) != owner:
                continue
            path = scalars[owner].path
            written = value_at(self.original.document, path)
            if self._was_dropped(path):
                default: Any = {} if scalars[owner].quantity.estimate else scalars[owner].quantity.value
                number = default if written is None else written
                holder[scalar.path[-1]] = heirs.get(owner, deepcopy(number))
                heirs.setdefault(owner, name)

    def _is_gone(self, path: Path) -> bool:
        """Whether the table that gave a key its default has been dropped."""
        parent = path[:-1]
        return (
            value_at(self.document, parent) is None and value_at(self.original.document, parent) is not None
        )
