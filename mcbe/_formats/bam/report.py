"""What BAM reports about a fit, as arrays over the model's years and ages, with every digit that its files hold."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mcbe._errors import InputError, Problem
from mcbe._formats.bam.folder import BamFiles
from mcbe._formats.dat import half_unit
from mcbe._formats.names import find
from mcbe._formats.numbers import Array

_MISSING = -99999


@dataclass(frozen=True)
class Parameter:
    """A column of parm.cons."""

    name: str
    line: tuple[float, ...]
    """As in the .dat: start, lower, upper, phase, prior mean, prior spread, prior form."""
    value: float
    par_name: str | None

    @property
    def is_estimated(self) -> bool:
        return self.line[3] > 0


@dataclass(frozen=True, eq=False)
class Deviations:
    """A vector of parameters by year or by age; NaN where it has none."""

    name: str
    values: Array
    lower: float
    upper: float
    phase: int
    par_name: str | None


@dataclass(frozen=True, eq=False)
class Proportions:
    years: NDArray[np.int64]
    bins: Array
    observed: Array
    predicted: Array


class Report:
    def __init__(self, files: BamFiles) -> None:
        self.file, self._rdat, self.dat = files.rdat_file, files.rdat, files.dat
        mortality = self._required("Z.age")
        self.years = self._consecutive(mortality.index, "Z.age")
        self.ages = self._consecutive(mortality.columns, "Z.age")
        self.z, self.numbers = self._complete("Z.age"), self._complete("N.age")
        self.by_year = self._columns(self._required("t.series"), "year", self.years)
        self.by_age = self._columns(self._required("a.series"), "age", self.ages)
        self.like = self._scalars("like")
        self.parms = self._scalars("spr.brps") | self._scalars("parms")
        self.info = {key: value for key, value in self._items("info").items() if isinstance(value, str)}
        total = self.listed("lk.total")
        is_same_fit = files.par and abs(files.par.objective - total) <= half_unit(total)
        self.par = files.par if is_same_fit else None

    def lacks(self, place: str, what: str) -> InputError:
        return InputError(Problem(self.file, place, f"{what}; give an .rdat as BAM's template writes it"))

    def parm(self, *spellings: str) -> float:
        """An entry of `parms`; NaN if there is none."""
        key = find(self.parms, *spellings)
        return float(self.dat.sharpen(self.parms[key])) if key else math.nan

    def listed(self, *spellings: str, default: float = math.nan) -> float:
        """A likelihood term or a weight."""
        entries = self.parms | self.like
        key = find(entries, *spellings)
        return entries[key] if key else default

    def yearly(self, *spellings: str) -> Array | None:
        return self.by_year.get(find(self.by_year, *spellings) or "")

    def at_age(self, *spellings: str) -> Array | None:
        return self.by_age.get(find(self.by_age, *spellings) or "")

    def parameter(self, *spellings: str) -> Parameter | None:
        return self.parameters.get(find(self.parameters, *spellings) or "")

    def matrices(self, section: str | None = None) -> dict[str, Array]:
        """The year-by-age matrices of a section, or of the top level; a vector at age holds in every year."""
        found = {}
        for key, item in (self._items(section) if section else self._rdat).items():
            if isinstance(item, pd.DataFrame) and item.shape[1] == len(self.ages):
                found[key] = _rows(_floats(item), _floats(item.index), self.years)
            elif (
                section
                and np.shape(item if isinstance(item, pd.Series | np.ndarray) else 0) == self.ages.shape
            ):
                found[key] = np.tile(_floats(item), (len(self.years), 1))
        return {key: matrix for key, matrix in found.items() if not np.isnan(matrix).all()}

    def table(self, section: str) -> dict[str, Array]:
        items = self._items(section).items()
        return {key: _floats(item) for key, item in items if isinstance(item, pd.Series | np.ndarray)}

    @cached_property
    def midyear_numbers(self) -> Array:
        return self.matrices().get("N.age.mdyr", self.numbers * np.exp(-self.z / 2))

    @cached_property
    def spawners(self) -> Array:
        spawners = self.yearly("SSB")
        if spawners is None:
            raise self.lacks("t.series", "there is no column SSB")
        return spawners

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        found = {}
        for name, column in self.table("parm.cons").items():
            if column.shape != (8,) or not np.isfinite(column).all():
                raise self.lacks(f"parm.cons, {name}", "this is not a parameter's line and its estimate")
            value, par_name = self._from_par(column[7:], name)
            line = tuple(self.dat.sharpen(column[:7]).tolist())
            is_as_given = line[3] <= 0 and column[7] == column[0]
            found[name] = Parameter(name, line, line[0] if is_as_given else float(value[0]), par_name)
        return found

    @cached_property
    def yearly_deviations(self) -> dict[str, Deviations]:
        return self._deviations("parm.tvec", "year", self.years)

    @cached_property
    def age_deviations(self) -> dict[str, Deviations]:
        return self._deviations("parm.avec", "age", self.ages)

    @cached_property
    def compositions(self) -> dict[str, Proportions]:
        """By the stem of their keys, as in "acomp.cHL"."""
        items, found = self._items("comp.mats"), {}
        for stem in (key.removesuffix(".ob") for key in items if key.endswith(".ob")):
            observed, predicted = items[f"{stem}.ob"], items.get(f"{stem}.pr")
            if not (isinstance(observed, pd.DataFrame) and isinstance(predicted, pd.DataFrame)):
                raise self.lacks(f"comp.mats, {stem}", "there is no pair of observed and predicted matrices")
            if observed.shape != predicted.shape or observed.shape[1] < 2:
                raise self.lacks(f"comp.mats, {stem}", "its observed and predicted matrices differ in shape")
            years, bins = _floats(observed.index), _floats(observed.columns)
            if not (np.isfinite(years).all() and (np.diff(bins) > 0).all()):
                raise self.lacks(f"comp.mats, {stem}", "its labels are not years and rising bins")
            # A retrospective peel may still list the rows that it leaves out.
            if (rows := np.isin(years, self.years)).any():
                cells = self.dat.sharpen(_floats(observed)[rows])
                found[stem] = Proportions(years[rows].astype(np.int64), bins, cells, _floats(predicted)[rows])
        return found

    @cached_property
    def ageing_errors(self) -> list[Array]:
        frames = (item for item in self._items("age.error").values() if isinstance(item, pd.DataFrame))
        return [self.dat.sharpen(_floats(frame)) for frame in frames if frame.shape == (len(self.ages),) * 2]

    def _deviations(self, section: str, label: str, labels: NDArray[np.int64]) -> dict[str, Deviations]:
        limits, found = self.table(f"{section}.cons"), {}
        for name, values in self._columns(self._items(section), label, labels).items():
            given = np.isfinite(values)
            if section == "parm.avec":
                given[0] = False  # The first age is a recruit, and has no such deviation.
            if given.any():
                values = np.where(given, values, np.nan)
                values[given], par_name = self._from_par(values[given], name)
                limit = limits.get(find(limits, name) or "", np.empty(0))
                is_listed = limit.shape == (3,) and np.isfinite(limit).all()
                lower, upper, phase = limit.tolist() if is_listed else (-15, 15, 2 * values[given].any())
                found[name] = Deviations(name, values, lower, upper, int(phase), par_name)
        return found

    def _from_par(self, printed: Array, name: str) -> tuple[Array, str | None]:
        par_name = self.par.name_of(printed, name) if self.par else None
        return (self.par.parameters[par_name], par_name) if self.par and par_name else (printed, None)

    def _items(self, section: str) -> dict[str, Any]:
        content = self._rdat.get(section)
        items = content.items() if isinstance(content, dict | pd.Series | pd.DataFrame) else ()
        return {str(key): item for key, item in items}

    def _scalars(self, section: str) -> dict[str, float]:
        items = self._items(section).items()
        return {key: float(item) for key, item in items if isinstance(item, float) and math.isfinite(item)}

    def _required(self, section: str) -> pd.DataFrame:
        content = self._rdat.get(section)
        if not isinstance(content, pd.DataFrame) or content.empty:
            raise self.lacks(section, "this table is missing")
        return content

    def _complete(self, section: str) -> Array:
        self._required(section)
        matrix = self.matrices().get(section)
        if matrix is None or not (np.isfinite(matrix) & (matrix >= 0)).all():
            raise self.lacks(section, "it lacks a number for some year and age")
        return matrix

    def _consecutive(self, labels: pd.Index, section: str) -> NDArray[np.int64]:
        values = _floats(labels)
        if len(values) < 3 or not 0 <= values[0] < 1e4 or values[0] % 1 or (np.diff(values) != 1).any():
            raise self.lacks(section, "its labels are not consecutive years and ages")
        return values.astype(np.int64)

    def _columns(self, table: Any, label: str, labels: NDArray[np.int64]) -> dict[str, Array]:
        columns = {
            str(key): _floats(column) for key, column in table.items() if isinstance(column, pd.Series)
        }
        if columns and label not in columns:
            raise self.lacks(", ".join(list(columns)[:3]), f"this table has no column {label}")
        return {key: _rows(column, columns[label], labels) for key, column in columns.items() if key != label}


def _floats(cells: Any) -> Array:
    """NaN for whatever is not a number, and for BAM's mark of a missing one."""
    raw = np.asarray(cells)
    values = np.asarray(pd.to_numeric(raw.ravel(), errors="coerce"), dtype=float).reshape(raw.shape)
    return np.where(np.isinf(values) | (values == _MISSING), np.nan, values)


def _rows(values: Array, labels: Array, wanted: NDArray[np.int64]) -> Array:
    rows = np.full((len(wanted), *values.shape[1:]), np.nan)
    present = np.isin(labels, wanted)
    rows[(labels[present] - wanted[0]).astype(int)] = values[present]
    return rows


ABBREVIATIONS = {"mt": "t", "klb": "1000 lb", "kg": "kg", "lb": "lb"}
