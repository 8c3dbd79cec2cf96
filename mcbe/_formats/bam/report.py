"""What BAM reports about a fit, as arrays over the model's years and ages, with every digit that its files hold."""

import math
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mcbe._errors import InputError, Problem
from mcbe._formats.bam.folder import BamFiles
from mcbe._formats.bam.other_models import refuse_other_models
from mcbe._formats.bam.parameters import Parameter, from_other_files, from_results, repeats
from mcbe._formats.dat import half_unit
from mcbe._formats.names import find, words
from mcbe._formats.numbers import NOISE, PRINTED, Array, misfit, misfits

_MISSING = -99999
RECRUITMENT_DEVIATIONS = ("log.rec.dev", "logR.dev", "log.R.dev", "rec.dev", "log.recruit.dev")
TOTALS = ("lk.total", "lk.unwgt.data")
ABBREVIATIONS = {"mt": "t", "klb": "1000 lb", "kg": "kg", "lb": "lb"}
_NAMED_BY_SERIES = ("t.series", "comp.mats", "sel.age", "CLD.est.mats", "like", "eq.series", "pr.series")
_MULTIPLES = {r"billion|1e\+?0?9": 1e9, r"million|1e\+?0?6": 1e6, r"thousand|1,?000": 1e3}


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
        self.file, self.dat = files.rdat_file, files.dat
        self._rdat = files.rdat | {
            section: _respelled(files.rdat[section]) for section in _NAMED_BY_SERIES if section in files.rdat
        }
        refuse_other_models(self.file, self._rdat)
        mortality = self._required("Z.age")
        self.years = self._consecutive(mortality.index, "Z.age")
        self.ages = self._consecutive(mortality.columns, "Z.age")
        self.info = {key: value for key, value in self._items("info").items() if isinstance(value, str)}
        self.fish_per_unit = self._fish_per_unit()
        """Some templates count in millions or billions. Numbers at age and R₀ are given here in fish."""
        self.z, self.numbers = self._complete("Z.age"), self._complete("N.age")
        self.by_year = self._columns(self._required("t.series"), "year", self.years)
        self.undated: dict[str, Array] = {}
        """The columns of other tables of data that name no years."""
        self._add_other_series()
        self.by_age = self._columns(self._required("a.series"), "age", self.ages)
        self.like = self._scalars("like")
        self.parms = self._scalars("spr.brps") | self._scalars("sel.parms") | self._scalars("parms")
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
        by_name = {}
        for key, item in (self._items(section) if section else self._rdat).items():
            if isinstance(item, pd.DataFrame) and item.shape[1] == len(self.ages):
                by_name[key] = _rows(_floats(item), _floats(item.index), self.years)
            elif (
                section
                and np.shape(item if isinstance(item, pd.Series | np.ndarray) else 0) == self.ages.shape
            ):
                by_name[key] = np.tile(_floats(item), (len(self.years), 1))
        return {
            key: matrix * self.fish_per_unit if key.startswith("N.") else matrix
            for key, matrix in by_name.items()
            if not np.isnan(matrix).all()
        }

    def after_last_year(self, key: str) -> Array | None:
        """The extra row that a top-level matrix may have."""
        item = self._rdat.get(key)
        if not isinstance(item, pd.DataFrame):
            return None
        row = _rows(_floats(item), _floats(item.index), self.years[-1:] + 1)[0]
        return row * (self.fish_per_unit if key.startswith("N.") else 1) if np.isfinite(row).all() else None

    def observations(self) -> list[str]:
        """Every item, in any section, that is named as observed data and holds some. CVs are no data."""
        items = [(key, item) for section in self._rdat for key, item in self._items(section).items()]
        return [
            key
            for key, item in [*self._rdat.items(), *items]
            if "ob" in words(key or "")
            and "cv" not in words(key)
            and not isinstance(item, dict | list | None)
            and (_floats(item) > 0).any()
        ]

    def table(self, section: str) -> dict[str, Array]:
        items = self._items(section).items()
        return {key: _floats(item) for key, item in items if isinstance(item, pd.Series | np.ndarray)}

    @cached_property
    def midyear_numbers(self) -> Array:
        return self.matrices().get("N.age.mdyr", self.numbers * np.exp(-self.z / 2))

    @cached_property
    def survey_z(self) -> Array:
        """The Z that fish suffer until they are surveyed or spawn: in the first year, that of its equilibrium."""
        return np.vstack([-2 * np.log(self.midyear_numbers[0] / self.numbers[0]), self.z[1:]])

    def numbers_at(self, timing: float | str) -> Array:
        """The numbers at age at this time of year, or else on average over the year."""
        if isinstance(timing, str):
            return self.numbers * -np.expm1(-self.z) / self.z
        return self.midyear_numbers if timing == 0.5 else self.numbers * np.exp(-timing * self.survey_z)

    @cached_property
    def survivors(self) -> Array:
        """What each year's numbers and Z leave for the next year, at every age but the first."""
        alive = (self.numbers * np.exp(-self.z))[:-1]
        return np.column_stack([alive[:, :-2], alive[:, -2:].sum(axis=1)])

    @cached_property
    def spawners(self) -> Array:
        spawners = self.yearly("SSB")
        if spawners is None:
            raise self.lacks("t.series", "there is no column SSB")
        return spawners

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        listed = self._listed_parameters
        by_name = {name: parameter for name, parameter in listed.items() if name not in self.repeated_columns}
        for parameter in from_other_files(by_name.copy(), self.dat, self.par):
            by_name.setdefault(parameter.name, parameter)
        results = {key: value for key, value in self.parms.items() if not listed or "selpar" in words(key)}
        for parameter in from_results(results, self.dat):
            # Two names for one estimate are one parameter.
            estimates = [other.value for other in by_name.values() if other.is_estimated]
            if not (find(by_name, parameter.name) or (misfits(estimates, parameter.value) < PRINTED).any()):
                by_name[parameter.name] = parameter
        if (r0 := find(by_name, "log.R0")) and self.fish_per_unit != 1:
            by_name[r0] = by_name[r0].shifted(math.log(self.fish_per_unit))
        return by_name

    @cached_property
    def repeated_columns(self) -> dict[str, str]:
        return repeats(self._listed_parameters)

    @cached_property
    def _listed_parameters(self) -> dict[str, Parameter]:
        by_name = {}
        for name, column in self.table("parm.cons").items():
            if column.shape != (8,) or not np.isfinite(column).all():
                raise self.lacks(f"parm.cons, {name}", "this is not a parameter's line and its estimate")
            value, par_name = self._from_par(column[7:], name)
            line = tuple(self.dat.sharpen(column[:7]).tolist())
            is_as_given = line[3] <= 0 and column[7] == column[0]
            by_name[name] = Parameter(name, line, line[0] if is_as_given else float(value[0]), par_name)
        return by_name

    @cached_property
    def yearly_deviations(self) -> dict[str, Deviations]:
        """Every vector of deviations by year.

        Those of recruitment and of walks in q may be only in t.series, where other years hold 0.
        """
        by_name: dict[str, Deviations] = {}
        for section in ("parm.vec", "parm.tvec"):
            by_name |= self._deviations(section, self._columns(self._items(section), "year", self.years))
        names = [key for key in self.by_year if {"rw", "dev"} <= set(words(key))]
        if not find(by_name, *RECRUITMENT_DEVIATIONS) and (
            name := find(self.by_year, *RECRUITMENT_DEVIATIONS)
        ):
            names.append(name)
        known = [np.nan_to_num(deviations.values) for deviations in by_name.values()]
        for name in names:
            values = np.nan_to_num(self.by_year[name])
            if values.any() and not any(misfit(other, values, 1e-3) < NOISE for other in known):
                inside = np.logical_or.accumulate(values) & np.logical_or.accumulate(values[::-1])[::-1]
                by_name |= self._deviations("t.series", {name: np.where(inside, values, np.nan)})
        return by_name

    @cached_property
    def age_deviations(self) -> dict[str, Deviations]:
        columns = self._columns(self._items("parm.avec"), "age", self.ages)
        columns = columns or {
            key: column for key, column in self.by_age.items() if {"init", "dev"} <= set(words(key))
        }
        # The first age is a recruit, and has no such deviation.
        return self._deviations(
            "parm.avec", {key: np.append(np.nan, column[1:]) for key, column in columns.items()}
        )

    @property
    def listed_compositions(self) -> list[str]:
        return [key for key in self._items("comp.mats") if key.endswith(".ob")]

    @cached_property
    def compositions(self) -> dict[str, Proportions]:
        """The observed and predicted compositions, by the stem of their keys, as in "acomp.cHL"."""
        items, by_stem = self._items("comp.mats"), {}
        for stem in (key.removesuffix(".ob") for key in self.listed_compositions):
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
                by_stem[stem] = Proportions(
                    years[rows].astype(np.int64), bins, cells, _floats(predicted)[rows]
                )
        return by_stem

    @cached_property
    def pools(self) -> list[dict[int, float]]:
        """The years of each pooled row with their weights, which an .rdat that mcbe wrote lists."""
        tables = (table for table in self._items("pool.mats").values() if isinstance(table, pd.DataFrame))
        rows = (_rows(row, _floats(table.columns), self.years) for table in tables for row in _floats(table))
        return [
            {int(year): float(w) for year, w in zip(self.years, row, strict=True) if w > 0} for row in rows
        ]

    @cached_property
    def ageing_errors(self) -> list[Array]:
        items = (
            item for key in self._rdat if "error" in words(key or "") for item in self._items(key).values()
        )
        frames = (item for item in items if isinstance(item, pd.DataFrame))
        return [self.dat.sharpen(_floats(frame)) for frame in frames if frame.shape == (len(self.ages),) * 2]

    def _deviations(self, section: str, columns: dict[str, Array]) -> dict[str, Deviations]:
        limits, by_name = self.table(f"{section}.cons"), {}
        for name, values in columns.items():
            given = np.isfinite(values)
            if given.any():
                values = np.where(given, values, np.nan)
                values[given], par_name = self._from_par(values[given], name)
                limit = limits.get(find(limits, name) or "", np.empty(0))
                is_listed = limit.shape == (3,) and np.isfinite(limit).all()
                lower, upper, phase = limit.tolist() if is_listed else (-15, 15, 2 * values[given].any())
                by_name[name] = Deviations(name, values, lower, upper, int(phase), par_name)
        return by_name

    def _fish_per_unit(self) -> float:
        """How many fish one of the report's numbers stands for.

        A label may be stale, so it counts only where the numbers are too few to be single fish.
        """
        label = self.info.get("units.naa", self.info.get("units.numbers", "")).lower()
        is_few = not (_floats(self._required("N.age")) > 1e5).any()
        return next((size for name, size in _MULTIPLES.items() if is_few and re.search(name, label)), 1.0)

    def _add_other_series(self) -> None:
        for section, table in self._rdat.items():
            is_data = isinstance(table, pd.DataFrame) and any("ob" in words(str(key)) for key in table)
            if is_data and "year" in table:
                self.by_year = self._columns(table, "year", self.years) | self.by_year
            elif is_data:
                self.undated |= self.table(section)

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


def _respelled(section: Any) -> Any:
    """A section with BAM's usual dots and endings in its keys, which a template may write as in L_cHL_obs."""

    def usual(key: Any) -> Any:
        if not isinstance(key, str):
            return key
        key = key if "." in key else key.replace("_", ".")
        return re.sub(r"[._](ob)s?$|[._](pr)(?:ed)?$", r".\1\2", key)

    if isinstance(section, dict):
        return {usual(key): item for key, item in section.items()}
    if isinstance(section, pd.DataFrame):
        return section.rename(columns=usual)
    return section.rename(usual) if isinstance(section, pd.Series) else section


def _floats(cells: Any) -> Array:
    """The cells as numbers, with NaN for whatever is not one, and for BAM's mark of a missing one."""
    raw = np.asarray(cells)
    values = np.asarray(pd.to_numeric(raw.ravel(), errors="coerce"), dtype=float).reshape(raw.shape)
    return np.where(np.isinf(values) | (values == _MISSING), np.nan, values)


def _rows(values: Array, labels: Array, wanted: NDArray[np.int64]) -> Array:
    rows = np.full((len(wanted), *values.shape[1:]), np.nan)
    present = np.isin(labels, wanted)
    rows[(labels[present] - wanted[0]).astype(int)] = values[present]
    return rows
