"""Everything that differs between two assessments, in the smallest pieces that a bridge can take."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from fnmatch import fnmatchcase
from typing import Any

import pandas as pd

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.overlay import value_at
from mcbe._assessment.peel import SERIES_IN
from mcbe._assessment.schema.base import is_by_period
from mcbe._models.topics import Topics
from mcbe._models.variants import leaves
from mcbe._results.bridge.alignment import Pair, file_of, rows_of, series_of

Key = tuple[str, ...]
"""The place of a key in assessment.toml."""


class Part(StrEnum):
    """Which part of its subject a change takes from the new assessment."""

    KEY = "key"
    REVISED = "revised"
    """The rows of the years that both assessments have."""
    LATER = "new years of"
    EARLIER = "earlier years of"
    FEWER = "fewer"


YEARS = "years"
"""The subject of the changes that move the model's first or last year."""
_SOURCES = {"fleets": "catches", "indices": "indices", "compositions": "compositions"}
_NEW_SERIES = "new and dropped data"
_SHORTER = "fewer last years"
DATA_TOPICS = (
    *(f"{Part.REVISED} {source}" for source in _SOURCES.values()),
    f"{Part.EARLIER} data",
    _SHORTER,
    *(f"{Part.LATER} {source}" for source in (*_SOURCES.values(), "life history")),
    _NEW_SERIES,
)
"""What a panel expects first, in this order."""
_FORM_KEYS = ("form", "likelihood")


@dataclass(frozen=True)
class Change:
    """One key, or some rows of one series or table."""

    part: Part
    subject: str
    """A dotted key, the dotted name of a series, or the key that names a table."""
    label: str
    """What it is called in a step's name. Changes with one label are by default one step."""
    topic: str
    key: Key = ()
    file: str = ""
    """The user's name for the table that it changes."""
    ties: frozenset[str] = frozenset()
    """Changes that share any of these words only make sense together."""
    needs: frozenset[tuple[Part, str]] = frozenset()
    """The part and subject of each change that must not come after it."""

    def tied(self, *words: str) -> "Change":
        return replace(self, ties=self.ties | set(words))


def curves_named(node: Any, section: str, above: Key = ()) -> set[str]:
    """The entries of a section of curves that these keys name, or take a number from."""
    names = set()
    for path, value in leaves({"": node}, above):
        is_naming = any(str(step).endswith(section) for step in path[1:]) or (
            path[0] == section and "of" in path
        )
        for text in [*(value if isinstance(value, list) else [value]), path[-1] if "of" in path else None]:
            if isinstance(text, str) and (is_naming or text.startswith(f"{section}.")):
                names.add(text.removeprefix(f"{section}.").partition(".")[0])
    return names


def curves_in_use(document: dict[str, Any], section: str) -> set[str]:
    return {name for key, node in document.items() for name in curves_named(node, section, (key,))}


class Differences:
    """Finds the changes between two assessments.

    `moved` is the old assessment once it has the new one's last year, and starts no earlier than it.
    """

    def __init__(self, pair: Pair, moved: CheckedAssessment, topics: Topics) -> None:
        self._pair, self._moved, self._new, self._topics = pair, moved, pair.new, topics
        (self._old_first, self._old_last), (first, last) = pair.old.document[YEARS], pair.new.document[YEARS]
        self.shared_years = max(first, self._old_first), min(last, self._old_last)
        self._years_tie = Part.LATER if last > self._old_last else Part.FEWER
        self._one_sided = set(series_of(moved)) ^ set(series_of(pair.new))
        self.followers = {
            (section, name)
            for section in topics.curves
            for own, other in ((pair.old, pair.new), (pair.new, pair.old))
            for name in own.document.get(section, {}).keys() - other.document.get(section, {})
            if name in curves_in_use(own.document, section) and name != "population"
        }
        """The curves that only one assessment has. They come and go with the keys that name them."""

    def changes(self) -> list[Change]:
        keys = [
            self._key_change(key)
            for key in self._differing_keys(self._moved.document, self._new.document, ())
        ]
        return [*self._years(), *self._series(), *self._tables(), *keys]

    def _years(self) -> Iterator[Change]:
        first, last = self._new.document[YEARS]
        if first < self._old_first:
            yield Change(Part.EARLIER, YEARS, f"years from {first}", f"{Part.EARLIER} data").tied(
                Part.EARLIER
            )
        if last > self._old_last:
            yield Change(Part.LATER, YEARS, f"years to {last}", f"{Part.LATER} catches").tied(Part.LATER)
        if last < self._old_last:
            yield Change(Part.FEWER, YEARS, f"years to {last}", _SHORTER).tied(Part.FEWER)
        elif first > self._old_first:
            yield Change(Part.FEWER, YEARS, f"years from {first}", self._topics.of(YEARS)).tied(Part.FEWER)
        # The keys that move with the years need no change of their own, but the step names them.
        for key in self._differing_keys(self._pair.old.document, self._moved.document, ()):
            if value_at(self._moved.document, key) == value_at(self._new.document, key):
                dotted = ".".join(key)
                yield Change(Part.KEY, YEARS, dotted, self._topics.of(dotted)).tied(self._years_tie)

    def _rows(
        self, subject: str, file: str, old: pd.DataFrame, new: pd.DataFrame, topics: tuple[str, str]
    ) -> Iterator[Change]:
        """The changes to one series' or table's rows. `topics` are those of its revised rows and of its new years."""
        label, (first, last) = self._pair.labels[file], self.shared_years

        def change(part: Part, topic: str) -> Change:
            return Change(part, subject, f"{part} {label}", topic, file=label)

        if "year" not in new:
            yield from [change(Part.REVISED, topics[0])] * (not _are_equal(old, new))
            return
        if not _are_equal(*(rows[rows["year"].between(first, last)] for rows in (old, new))):
            yield change(Part.REVISED, topics[0]).tied(f"{subject}.units")
        if (new["year"] < first).any():
            yield change(Part.EARLIER, f"{Part.EARLIER} data").tied(Part.EARLIER)
        if not _are_equal(*(rows[rows["year"] > last] for rows in (old, new))):
            units = (
                value_at(side.document, [*subject.split("."), "units"]) for side in (self._moved, self._new)
            )
            is_unlike = list(old) != list(new) or len(set(map(repr, units))) > 1
            needs = {(Part.LATER, YEARS), *[(Part.REVISED, subject)] * is_unlike}
            later = replace(change(Part.LATER, topics[1]), needs=frozenset(needs))
            # Years without their catches would have no fishing.
            yield later.tied(Part.LATER) if subject.startswith("fleets.") else later

    def _series(self) -> Iterator[Change]:
        for series in [series for series in series_of(self._new) if series in series_of(self._moved)]:
            old, new = rows_of(self._moved, series), rows_of(self._new, series)
            if has_other_cv(self._moved, self._new, series):  # That key's own change has these columns.
                old, new = (rows.drop(columns=["cv", "bootstrap_cv"]) for rows in (old, new))
            source = _SOURCES[series.partition(".")[0]]
            topics = f"{Part.REVISED} {source}", f"{Part.LATER} {source}"
            yield from self._rows(series, file_of(self._new, series), old, new, topics)

    def _tables(self) -> Iterator[Change]:
        """The changes to tables that hold no series. A column that one side lacks comes with the key that names it."""
        of_series = {file_of(side, series) for side in (self._moved, self._new) for series in series_of(side)}
        for file in [
            file for file in self._new.tables if file in self._moved.tables and file not in of_series
        ]:
            key, old, new = self._pair.keys[file], self._moved.tables[file], self._new.tables[file]
            if is_at_age(key):
                in_both = {
                    name.removeprefix("at_age.")
                    for name in self._moved.inputs.blocks.keys() & self._new.inputs.blocks
                }
                ages = set(old["age"]) & set(new["age"])
                old, new = (
                    rows.loc[rows["age"].isin(ages), rows.columns.isin(["year", "age", *in_both])]
                    for rows in (old, new)
                )
            yield from self._rows(key, file, old, new, (self._topics.of(key), f"{Part.LATER} life history"))

    def _differing_keys(self, old: Any, new: Any, key: Key) -> Iterator[Key]:
        if old == new or [old, new] in ([[], None], [None, []]) or key == (YEARS,) or key in self.followers:
            return
        if len(key) == 1 and None in (old, new) and isinstance(old or new or {}, dict):
            old, new = old or {}, new or {}
        is_one_thing = (
            not (isinstance(old, dict) and isinstance(new, dict))
            or (
                len(key) > 1
                and any(is_by_period(side) or side.keys() & {"start", "value"} for side in (old, new))
            )
            or (len(key) > 1 and old.get("form") != new.get("form"))
        )
        if is_one_thing:
            yield key
            return
        for name in old | new:
            yield from self._differing_keys(old.get(name), new.get(name), (*key, name))

    def _key_change(self, key: Key) -> Change:
        dotted = ".".join(key)
        old, new = value_at(self._moved.document, key), value_at(self._new.document, key)
        label, topic = _most_specific(dotted, old, new), self._topics.of(dotted)
        if new == value_at(self._pair.old.document, key):  # The years would move it, but the analyst did not.
            return Change(Part.KEY, YEARS, "", topic, key).tied(self._years_tie)
        if isinstance(table := new or old, str) and table in self._pair.labels:
            label += f" ({self._pair.labels[table]})"
        if len(key) == 2 and key[0] in SERIES_IN and None in (old, new):
            label = f"{dotted} {'dropped' if new is None else 'added'}"
            has_history = new is None or (rows_of(self._new, dotted)["year"] <= self.shared_years[1]).any()
            topic = f"{Part.REVISED} catches" if key[0] == "fleets" and has_history else _NEW_SERIES
        return Change(Part.KEY, dotted, label, topic, key).tied(*self._ties(key, old, new))

    def _ties(self, key: Key, old: Any, new: Any) -> Iterator[str]:
        table, name = ".".join(key[:-1]), key[-1]
        before, after = (value_at(side.document, key[:-1]) or {} for side in (self._moved, self._new))
        changed = {name for name in before | after if before.get(name) != after.get(name)}
        for series in self._one_sided:  # Another program's slips in a series come and go with it.
            mentions = [
                *key,
                *(name for side in (old, new) if isinstance(side, dict | list) for name in side),
            ]
            if series == ".".join(key) or (
                key[0] == "compatibility" and series.partition(".")[2] in mentions
            ):
                yield series
        if key[0] == "fleets" and key[2:] == ("units",):
            yield f"{table}.units"
        if table == "fleets" and None in (old, new) and before.keys() - after and after.keys() - before:
            yield "the same catches in other fleets"
        if changed.intersection(_FORM_KEYS) and (name in _FORM_KEYS or None in (old, new)) and table:
            yield f"{table}.form"
        for rule in self._topics.together:
            if (
                fnmatchcase(table, rule.table)
                and changed.intersection(rule.keys)
                and name in rule.keys + rule.followers
            ):
                yield f"{table}.{rule.keys[0]}"
        for section in self._topics.curves:
            named = curves_named(old, section, key) | curves_named(new, section, key)
            yield from (f"{section}.{curve}" for curve in named if (section, curve) in self.followers)


def is_at_age(key: str) -> bool:
    """Whether the table that this key names has columns at age, for other keys to name."""
    return key.startswith("tables.at_age")


def has_other_cv(old: CheckedAssessment, new: CheckedAssessment, series: str) -> bool:
    """Whether the key that gives a series one CV for all years differs."""
    key = [*series.split("."), "cv"]
    return value_at(old.document, key) != value_at(new.document, key)


def _are_equal(old: pd.DataFrame, new: pd.DataFrame) -> bool:
    if old.empty or new.empty:
        return old.empty and new.empty
    return set(old) == set(new) and old.reset_index(drop=True).equals(new[old.columns].reset_index(drop=True))


def _most_specific(key: str, old: Any, new: Any) -> str:
    """The key itself or, where only one entry of its table differs, that entry's."""
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return key
    differing = [name for name in old | new if old.get(name) != new.get(name)]
    if len(differing) == 1:
        return _most_specific(f"{key}.{differing[0]}", old.get(differing[0]), new.get(differing[0]))
    return key
