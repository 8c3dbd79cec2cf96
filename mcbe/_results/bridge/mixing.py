"""The assessments between two others: the old one with any set of the changes."""

from collections.abc import Collection, Iterator
from copy import deepcopy
from dataclasses import replace
from typing import Any

import pandas as pd

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.overlay import value_at
from mcbe._assessment.peel import SERIES_IN
from mcbe._errors import InputError, Problem
from mcbe._models.topics import Topics
from mcbe._models.update import extension
from mcbe._models.variants import variant
from mcbe._results.bridge.alignment import Pair, file_of, rebuilt, rows_of, series_of
from mcbe._results.bridge.changes import (
    YEARS,
    Change,
    Differences,
    Key,
    Part,
    curves_in_use,
    has_other_cv,
    is_at_age,
)

Taken = Collection[tuple[Part, str]]
"""The part and the subject of each change that is made."""


class Mixer:
    def __init__(self, pair: Pair, topics: Topics) -> None:
        self._pair, self._new = pair, pair.new
        (old_first, old_last), (first, last) = pair.old.document[YEARS], pair.new.document[YEARS]
        shorter = _cut(pair.old, max(first, old_first), min(last, old_last))
        self._bases = {
            (is_cut, is_later): extension(base, last).assessment() if is_later and last > old_last else base
            for is_cut, base in ((False, pair.old), (True, shorter))
            for is_later in (False, True)
        }
        """The old assessment, by whether it has lost the years that the new one lacks, and has its later ones."""
        self._differences = Differences(pair, self._bases[True, True], topics)
        self.changes = self._differences.changes()
        self._made: dict[frozenset[Change], CheckedAssessment | tuple[Problem, ...]] = {}

    def problems(self, changes: frozenset[Change]) -> tuple[Problem, ...]:
        """Why these changes do not make an assessment; none if they do. Each names its table by that table's key."""
        if changes not in self._made:
            try:
                self._made[changes] = self._mixed(changes)
            except InputError as error:
                self._made[changes] = tuple(
                    replace(problem, file=self._pair.keys.get(problem.file, problem.file))
                    if isinstance(problem, Problem)
                    else Problem("", "", problem)
                    for problem in error.problems
                )
        return made if isinstance(made := self._made[changes], tuple) else ()

    def assessment(self, changes: frozenset[Change]) -> CheckedAssessment:
        """The old assessment with these changes, which must have no problems."""
        self.problems(changes)
        made = self._made[changes]
        assert isinstance(made, CheckedAssessment)
        return made

    def _mixed(self, changes: Collection[Change]) -> CheckedAssessment:
        taken = {(change.part, change.subject) for change in changes}
        base = self._bases[(Part.FEWER, YEARS) in taken, (Part.LATER, YEARS) in taken]
        document = deepcopy(base.document)
        if (Part.EARLIER, YEARS) in taken:
            document[YEARS][0] = self._new.document[YEARS][0]
        for change in self.changes:
            if change.key and change in changes:
                _copy_key(self._new.document, document, change.key)
        self._settle_curves(document)
        tables = self._other_tables(base, document, taken) | self._series_tables(base, document, taken)
        return _without_stray_starts(base, document, tables)

    def _settle_curves(self, document: dict[str, Any]) -> None:
        """Leaves, of the curves that only one assessment has, those that are named."""
        followers = sorted(self._differences.followers)
        for key in followers:
            if value_at(self._new.document, key) is not None:
                _copy_key(self._new.document, document, key)
        while unused := [
            (section, name)
            for section, name in followers
            if name in document.get(section, {}) and name not in curves_in_use(document, section)
        ]:
            for section, name in unused:
                del document[section][name]

    def _rows(self, old: pd.DataFrame, new: pd.DataFrame, subject: str, taken: Taken) -> pd.DataFrame:
        if "year" not in new:
            return new if (Part.REVISED, subject) in taken else old
        first, last = self._differences.shared_years
        pieces = []
        for part, span in (
            (Part.EARLIER, (0, first - 1)),
            (Part.REVISED, (first, last)),
            (Part.LATER, (last + 1, 9999)),
        ):
            rows = new if (part, subject) in taken else old
            pieces.append(rows[rows["year"].between(*span)])
        columns = (new if (Part.REVISED, subject) in taken else old).columns
        # Samples in other bins cannot share a table.
        kept = [piece for piece in pieces if len(piece) and ("age" in piece or piece.columns.equals(columns))]
        return pd.concat(kept) if kept else old[:0]

    def _series_tables(
        self, base: CheckedAssessment, document: dict[str, Any], taken: Taken
    ) -> dict[str, pd.DataFrame]:
        pieces: dict[str, list[pd.DataFrame]] = {}
        for series in [f"{section}.{name}" for section in SERIES_IN for name in document.get(section, {})]:
            sides = [side for side in (base, self._new) if series in series_of(side)]
            old, new = rows_of(sides[0], series), rows_of(sides[-1], series)
            if sides[0] is self._new or (Part.KEY, series) in taken:
                rows = new[new["year"].between(*document[YEARS])]
            else:
                rows = self._rows(old, new, series, taken)
            if len(sides) == 2 and has_other_cv(base, self._new, series):
                cvs = (new if (Part.KEY, f"{series}.cv") in taken else old).set_index("year")
                rows = rows.assign(
                    **{
                        name: rows["year"].map(cvs[name]).fillna(rows[name])
                        for name in ("cv", "bootstrap_cv")
                    }
                )
            is_of_new_kind = (Part.KEY, f"{series}.kind") in taken
            pieces.setdefault(file_of(sides[-is_of_new_kind], series), []).append(rows)
        return {file: pd.concat(rows, ignore_index=True) for file, rows in pieces.items()}

    def _other_tables(
        self, base: CheckedAssessment, document: dict[str, Any], taken: Taken
    ) -> dict[str, pd.DataFrame]:
        of_series = {file_of(side, series) for side in (base, self._new) for series in series_of(side)}
        tables, at_age = {}, []
        for file in [file for file in base.tables | self._new.tables if file not in of_series]:
            key, old, new = self._pair.keys[file], base.tables.get(file), self._new.tables.get(file)
            if old is not None and new is not None:
                tables[file] = self._rows(old, new, key, taken)
            else:
                tables[file] = (base.tables | self._new.tables)[file]
                if old is None and "year" in tables[file]:
                    tables[file] = _until(tables[file], document[YEARS][1], self._new.document[YEARS][1])
            if is_at_age(key) and value_at(document, key.split(".")) == file:
                at_age.append((old is None or (Part.REVISED, key) in taken, file))
        newest_first = [file for _, file in sorted(at_age, reverse=True)]
        return tables | dict(
            self._with_every_column({file: tables[file] for file in newest_first}, base, document)
        )

    def _with_every_column(
        self, tables: dict[str, pd.DataFrame], base: CheckedAssessment, document: dict[str, Any]
    ) -> Iterator[tuple[str, pd.DataFrame]]:
        """The tables at age, with the model's ages and with each column of either assessment in just one of them."""
        home = {column: file for file, table in reversed(tables.items()) for column in table}
        for file, table in tables.items():
            keys = table.columns.intersection(["year", "age"]).tolist()
            table = table[[column for column in table if column in keys or home[column] == file]]
            for other in [side.tables[file] for side in (self._new, base) if file in side.tables]:
                ages = range(document["ages"][0], document["ages"][1] + 1)
                spare = [column for column in other if column not in home and column not in table]
                more_ages = other[other["age"].isin(set(ages) - set(table["age"]))]
                if "year" in keys:
                    more_ages = more_ages[more_ages["year"].isin(table["year"])]
                table = pd.concat([table, more_ages.filter(table.columns)]) if len(more_ages) else table
                table = table[table["age"].isin(ages)].merge(other[keys + spare], on=keys, how="left")
            yield file, table


def _cut(assessment: CheckedAssessment, first: int, last: int) -> CheckedAssessment:
    if first >= last:
        raise InputError("they have too few years in common")
    return variant(assessment, {YEARS: [first, last]}).assessment


def _until(table: pd.DataFrame, last_year: int, own_last_year: int) -> pd.DataFrame:
    return table if last_year >= own_last_year else table[table["year"] <= last_year]


def _copy_key(source: dict[str, Any], document: dict[str, Any], key: Key) -> None:
    """Makes the key what it is in `source`. A table that is left empty goes too, if `source` lacks it."""
    value, holder = value_at(source, key), document
    for step in key[:-1]:
        holder = holder.setdefault(step, {})
    if value is not None:
        holder[key[-1]] = deepcopy(value)
        return
    holder.pop(key[-1], None)
    if len(key) > 1 and not holder and value_at(source, key[:-1]) is None:
        _copy_key(source, document, key[:-1])


def _without_stray_starts(
    like: CheckedAssessment, document: dict[str, Any], tables: dict[str, pd.DataFrame]
) -> CheckedAssessment:
    """The assessment, less any starting values of parameters that it does not have."""
    while True:
        try:
            return rebuilt(like, document, tables)
        except InputError as error:
            named = {problem.place for problem in error.problems if isinstance(problem, Problem)}
            fewer = {
                file: table[~table["parameter"].isin(named)]
                for file, table in tables.items()
                if "parameter" in table and table["parameter"].isin(named).any()
            }
            if not fewer:
                raise
            tables = tables | fewer
