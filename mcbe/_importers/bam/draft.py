"""An assessment while it is being inferred, with where each part came from and what there is to say about it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mcbe._formats.bam.parameters import Parameter, unlisted
from mcbe._formats.bam.report import Deviations, Report
from mcbe._formats.names import toml_name, words
from mcbe._formats.numbers import Array, Mask, rounded
from mcbe._importers.edits import Edits
from mcbe._importers.imported import Note

_LAST_PHASE = 20
_AT_BOUND = 2e-5
_STAGES = {
    **dict.fromkeys(("growth", "weight", "natural_mortality", "reproduction"), "life history"),
    **dict.fromkeys(("fleets", "indices", "compositions"), "predictions"),
    "selectivity": "selectivity",
    "initial": "Z",
    "recruitment": "numbers",
    "benchmarks": "benchmarks",
}


@dataclass(frozen=True)
class Estimate:
    """BAM's value of one of mcbe's estimated parameters."""

    value: float
    rdat: str | None = None
    """Its column of parm.cons, parm.tvec or parm.avec; for a log F, that of F in t.series."""
    par: tuple[tuple[str, int], ...] = ()
    """The entries of the .par, by name and position, that add up to it."""


class Draft:
    def __init__(self, report: Report, edits: Edits) -> None:
        self.report, self.edits = report, edits
        self.document: dict[str, Any] = {}
        self.tables: dict[str, pd.DataFrame] = {}
        self.notes: list[Note] = []
        self.assumptions: list[Note] = []
        self.estimates: dict[str, Estimate] = {}
        self.owners: dict[str, str] = {}
        """The key that holds each of BAM's parameters."""
        self.components: dict[str, str] = {}
        """BAM's name for each of mcbe's likelihood terms."""
        self.multiplied: set[str] = set()
        """The terms that BAM lists after their multipliers, as older templates do."""
        self.without_cvs: set[str] = set()
        """The series whose CVs are stand-ins."""
        self.used: set[str] = set()
        """BAM's names of the data and the vectors of deviations that have found a place."""
        self.reported: dict[str, Array] = {}
        """BAM's own values for each stage, by the name of mcbe's variable or key."""
        self._after_last_year: dict[str, Array] = {}
        self.given: dict[str, str] = {}
        """Numbers that BAM reads from the .dat one by one, each with a likely name there."""

    @property
    def standing_notes(self) -> list[Note]:
        """The notes that still stand. An edit settles a note on its key."""
        return [note for note in self.notes if not self.edits.touch(note.key)]

    def get(self, key: str, default: Any = None) -> Any:
        node: Any = self.document
        for part in key.split("."):
            if not isinstance(node, dict) or part not in node:
                return default
            node = node[part]
        return node

    def set(self, key: str, value: Any) -> None:
        *parents, last = key.split(".")
        node = self.document
        for part in parents:
            node = node.setdefault(part, {})
        node[last] = value

    def set_given(self, key: str, value: float, likely_name: str) -> None:
        self.set(key, value)
        self.given[key] = likely_name

    def set_parameter(
        self, key: str, parameter: Parameter, within: tuple[float, float] = (-np.inf, np.inf)
    ) -> None:
        """Sets a key to one of BAM's parameters. Its first use defines it, and later uses share it by key."""
        if parameter.name in self.owners:
            self.set(key, self.owners[parameter.name])
            return
        self.owners[parameter.name] = key
        if not parameter.is_estimated:
            self.set(key, parameter.value)
            return
        start, lower, upper, phase = parameter.line[:4]
        if not parameter.has_bounds:
            lower, upper = _assumed_bounds(parameter, within)
            self.assume(
                key,
                "BAM seems to estimate it, but its files give no bounds or prior, so wide bounds are assumed",
            )
        lower, upper = max(lower, within[0]), min(upper, within[1])
        start, phase = min(max(start, lower), upper), min(int(phase), _LAST_PHASE)
        self.set(key, {"start": start, "lower": lower, "upper": upper, "phase": phase})
        par = ((parameter.par_name, 0),) if parameter.par_name else ()
        is_in_rdat = parameter.name in self.report.parameters
        self.estimates[key] = Estimate(parameter.value, parameter.name if is_in_rdat else None, par)

    def set_unlisted(
        self, key: str, name: str, value: float, within: tuple[float, float] = (-np.inf, np.inf)
    ) -> None:
        """Sets a key to a parameter that only the results show."""
        self.set_parameter(key, unlisted(f"{name} {key}", value, True), within)

    def set_deviations(self, key: str, deviations: Deviations, labels: NDArray[np.int64]) -> None:
        self.used.add(deviations.name)
        given = np.isfinite(deviations.values)
        names = [f"{key}.{label}" for label in labels[given]]
        values = deviations.values[given].tolist()
        if deviations.phase > 0:
            self.set(f"{key}.lower", deviations.lower)
            self.set(f"{key}.upper", deviations.upper)
            self.set(f"{key}.phase", min(deviations.phase, _LAST_PHASE))
            for position, (name, value) in enumerate(zip(names, values, strict=True)):
                par = ((deviations.par_name, position),) if deviations.par_name else ()
                self.estimates[name] = Estimate(value, deviations.name, par)
            return
        self.set(f"{key}.fixed", True)
        if any(values):
            self.set("tables.starting_values", "starting_values.csv")
            self.add_rows("starting_values.csv", {"parameter": names, "value": values})

    def add_rows(self, file: str, columns: dict[str, Any]) -> None:
        earlier = [self.tables[file]] if file in self.tables else []
        self.tables[file] = pd.concat([*earlier, pd.DataFrame(columns)], ignore_index=True)

    def add_column(self, name: str, values: Array, after_last_year: Array | None = None) -> str:
        """Adds values at age, or by year and age, and gives the column's name."""
        years, ages = self.report.years, self.report.ages
        table, labels = "at_age", {"age": ages}
        if values.ndim == 2:
            table = "at_age_by_year"
            labels = {"year": np.repeat(years, len(ages)), "age": np.tile(ages, len(years))}
        self.set(f"tables.{table}", f"{table}.csv")
        frame = self.tables.get(f"{table}.csv", pd.DataFrame(labels))
        name = toml_name(name, frame.columns)
        column = pd.Series(self.report.dat.sharpen(values).ravel(), name=name)
        self.tables[f"{table}.csv"] = pd.concat([frame, column], axis=1)
        if values.ndim == 2:
            self._after_last_year[name] = values[-1] if after_last_year is None else after_last_year
        return name

    def add_year_after_last(self) -> None:
        """Adds the life history of the year after the last, for a template whose benchmarks use it."""
        if self._after_last_year:
            labels = {"year": self.report.years[-1] + 1, "age": self.report.ages}
            rows = {name: self.report.dat.sharpen(row) for name, row in self._after_last_year.items()}
            self.add_rows("at_age_by_year.csv", labels | rows)

    def add_constant(self, term: str, constant: float) -> None:
        constants = self.get("compatibility.constants", {})
        total = {term: float(constants.get(term, 0) + constant)}
        self.depart(
            "constants", constants | total, "the template's terms hold constants, which move no estimate"
        )

    def doubt(self, key: str, message: str, stage: str = "") -> None:
        self.notes.append(Note("doubt", key, message, stage or _STAGES.get(key.partition(".")[0], "terms")))

    def assume(self, key: str, message: str) -> None:
        """Notes a guess that only a refit can test. It becomes a doubt if that leaves BAM's optimum."""
        if not self.edits.touch(key):
            self.assumptions.append(Note("remark", key, message))

    def contradict(self, stage: str, message: str, key: str = "") -> None:
        self.notes.append(Note("contradiction", key, message, stage))

    def remark(self, key: str, message: str) -> None:
        self.notes.append(Note("remark", key, message))

    def depart(self, option: str, value: Any, message: str) -> None:
        """Sets an option of [compatibility], and says why."""
        note = Note("departure", f"compatibility.{option}", message)
        self.set(note.key, value)
        if note not in self.notes:
            self.notes.append(note)


def _assumed_bounds(parameter: Parameter, within: tuple[float, float]) -> tuple[float, float]:
    """Bounds for a parameter that lists none: wide, unless the estimate stops just short of a round number."""
    value = parameter.value
    if np.isfinite(within).all():
        lower, upper = within
    elif value <= 0 or {"log", "logit", "t0"} & set(words(parameter.name)):
        return float(np.floor(value - 10)), float(np.ceil(value + 10))
    else:
        lower, upper = rounded(value / 10, 1), rounded(value * 10, 1)
    bound = rounded(value, 2)
    if abs(value - bound) < _AT_BOUND * abs(bound):
        return (lower, bound) if value <= bound else (bound, upper)
    return lower, upper


def by_period(years: NDArray[np.int64], values: list[Any]) -> Any:
    """The TOML for a value in each of `years`: the one value, or a table by each period's first year."""
    changes = {str(years[i]): value for i, value in enumerate(values) if i == 0 or value != values[i - 1]}
    return changes if len(changes) > 1 else values[0]


def named_periods(years: NDArray[np.int64], matrix: Array, used: Mask, name: Callable[[Array], str]) -> Any:
    """The TOML that names, period by period, each row of the matrix that is used."""
    return by_period(years[used], [name(row) for row in matrix[used]])


def extended(matrix: Array, used: Mask) -> Array:
    """The matrix as its periods give it in every year: the last row used, or before that the first."""
    rows = np.flatnonzero(used)
    return matrix[rows[(np.searchsorted(rows, np.arange(len(used)), side="right") - 1).clip(0)]]
