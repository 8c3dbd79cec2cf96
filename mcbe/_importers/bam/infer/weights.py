"""Weights at age, as formulas of growth wherever those reproduce them."""

import math
import re
from functools import cached_property
from typing import Any

import numpy as np

from mcbe._formats.bam.report import ABBREVIATIONS
from mcbe._formats.names import likeliest_first, toml_name, words
from mcbe._formats.numbers import (
    MATCH,
    NOISE,
    Array,
    Mask,
    digits_needed,
    misfit,
    misfits,
    rounded,
    shortest,
    straight_line,
)
from mcbe._importers.bam.draft import Draft, extended, named_periods
from mcbe._importers.bam.infer.growth import Growth
from mcbe._importers.bam.infer.units import nearest_unit, size, weight_unit_in
from mcbe._models.catch_age.schema.life_history import POPULATION

_MOST_PERIODS = 8
"""The most changes in a weight that are written as periods. With more, it is one table by year."""


def power_law(x: Array, y: Array) -> tuple[float, float] | None:
    """The a and b for which y = a·x^b; None if there are none."""
    b = shortest(straight_line(np.log(x), np.log(y))[0], 1e-7)
    a = shortest(float(np.mean(y / x**b)), 1e-7)
    return (a, b) if misfit(a * x**b, y) < NOISE else None


class Weights:
    """Adds each weight to the draft when something first uses it. Arrays are in tonnes."""

    def __init__(self, draft: Draft, growth: dict[str, Growth]) -> None:
        self.draft, self.growth = draft, dict(growth)
        self.named: dict[str, Array] = {}
        self.whole: dict[str, Array] = {}
        """The population's length-weight formula, on each growth curve."""
        self._by_year: dict[str, Array] = {}
        self.population = draft.reported["weight_at_age"] = self._population_weight()
        self._add_population()
        self.printed = self._printed_weights()

    def candidates(self, name: str) -> list[Array]:
        """The year-by-age weights that a series may use, the likeliest first."""
        printed = [self.printed[key] for key in likeliest_first(self.printed, name)]
        rows = [*self.named.values(), *self.whole.values()]
        rows += self._listed_at_age
        return [*printed, self.population, *(np.broadcast_to(row, self.population.shape) for row in rows)]

    @cached_property
    def _listed_at_age(self) -> list[Array]:
        """The other weights of a.series, and whole weights by each listed ratio of gutted to whole."""
        report = self.draft.report
        columns = [
            np.broadcast_to(column, self.population.shape)
            for key, column in report.by_age.items()
            if re.search("wgt|weight", key) and "wgted" not in key and (column > 0).all()
        ]
        ratios = [report.parm(key) for key in report.parms if re.search("gut.*whole|whole.*gut", key.lower())]
        rows = [column[-1] * size(self._unit_of(column)) for column in columns]
        rows += [min(r, 1 / r) * whole for r in ratios if r > 0 for whole in self.whole.values()]
        return [row for i, row in enumerate(rows) if all(misfit(row, other) > NOISE for other in rows[:i])]

    def set_periods(self, key: str, matrix: Array, used: Mask) -> None:
        used = used & (matrix > 0).all(axis=1)
        if not used.any() or misfit(matrix[used], self.population[used]) < NOISE:
            return
        if (misfits(matrix[used][1:], matrix[used][:-1]) > NOISE).any(axis=1).sum() < _MOST_PERIODS:
            self.draft.set(key, named_periods(self.draft.report.years, matrix, used, self.name))
            return
        name = next(
            (name for name, known in self._by_year.items() if misfit(known[used], matrix[used]) < NOISE), None
        )
        if name is None:
            name = toml_name("catch_by_year", self._by_year)
            self._by_year[name] = extended(matrix, used)
            self.draft.set(f"weight.{name}", self._table("catch_weight", self._by_year[name]))
        self.draft.set(key, name)

    def name(self, row: Array) -> str:
        known = next((name for name, weight in self.named.items() if misfit(weight, row) < NOISE), None)
        if known:
            return known
        for curve, whole in self.whole.items():
            ratio = float(np.mean(row / whole))
            if misfit(whole, row) < NOISE:
                shared = {part: f"weight.{POPULATION}.{part}" for part in "ab"}
                return self._add(
                    curve, row, self.draft.get(f"weight.{POPULATION}") | shared | {"growth": curve}
                )
            if misfit(ratio * whole, row) < NOISE:
                return self._add_ratio(self.name(whole), ratio, row)
        return self._add("catch", row, self._own_formula(row) or self._table("catch_weight", row))

    def _add(self, name: str, row: Array, settings: dict[str, Any]) -> str:
        name = toml_name(name, self.named)
        self.named[name] = row
        self.draft.set(f"weight.{name}", settings)
        return name

    def _add_ratio(self, whole: str, ratio: float, row: Array) -> str:
        # Templates give gutted over whole weight, or whole over gutted.
        is_inverse = digits_needed(1 / ratio, 2e-7) < digits_needed(ratio, 2e-7)
        ratio = 1 / shortest(1 / ratio, 2e-7) if is_inverse else shortest(ratio, 2e-7)
        stem = "gutted" if ratio < 1 else "scaled"
        settings = {"form": "ratio", "of": whole, "ratio": ratio}
        name = self._add(stem if whole == POPULATION else f"{whole}_{stem}", row, settings)
        self.draft.given[f"weight.{name}.ratio"] = "gut2whole"
        return name

    def _own_formula(self, row: Array) -> dict[str, Any] | None:
        for curve, growth in self.growth.items():
            if fitted := power_law(growth.length, row / size("kg")):
                return {"form": "power", "growth": curve, "a": fitted[0], "b": fitted[1], "units": "kg"}
        return None

    def _table(self, name: str, weights: Array, after_last_year: Array | None = None) -> dict[str, Any]:
        def kilograms(tonnes: Array) -> Array:
            return np.vectorize(rounded)(tonnes / size("kg"), 8)

        later = None if after_last_year is None else kilograms(after_last_year)
        column = self.draft.add_column(name, kilograms(weights), later)
        self.draft.remark(
            f"at_age.{column}",
            "this weight follows no growth curve, so it is a table that draws of growth leave alone",
        )
        return {"form": "table", "column": column, "units": "kg"}

    def _population_weight(self) -> Array:
        report = self.draft.report
        columns = [
            (report.at_age(f"wgt.{short}", f"wgt.ww.{short}", f"wgt.whole.{short}"), label)
            for short, label in ABBREVIATIONS.items()
        ]
        at_age = next((column * size(label) for column, label in columns if column is not None), None)
        if at_age is None and "B.age" not in report.matrices() and "units.weight" in report.info:
            column, label = report.at_age("weight"), weight_unit_in(report.info["units.weight"])
            at_age = None if column is None else column * size(label)
        biomass = report.matrices().get("B.age")
        unit = weight_unit_in(report.info.get("units.biomass", ""))
        if biomass is not None and at_age is not None:
            unit = nearest_unit(at_age[-1] * report.numbers[-1, -1] / biomass[-1, -1])
        self.draft.set("units.biomass", unit)
        by_year = None if biomass is None else biomass / report.numbers * size(unit)
        # Numbers that do not follow from Z say nothing of weight.
        is_telling = by_year is not None and misfit(report.survivors, report.numbers[1:, 1:]) < MATCH
        if at_age is not None and not (
            by_year is not None and is_telling and misfit(by_year, at_age) > MATCH
        ):
            by_year = np.broadcast_to(at_age, report.numbers.shape)
        elif by_year is not None and at_age is not None and self._follows_formula(by_year[-1], at_age):
            message = "B.age follows the listed length-weight formula, and the weights in a.series do not"
            self.draft.contradict("life history", message, "weight")
        if by_year is None or not (by_year >= 0).all():
            raise report.lacks("a.series, B.age", "neither gives the weight at each age")
        return by_year

    def _follows_formula(self, row: Array, other: Array) -> bool:
        return self._own_formula(row) is not None and self._own_formula(other) is None

    def _add_population(self) -> None:
        row, report = self.population[-1], self.draft.report
        if misfit(self.population, row) > NOISE:
            biomass, numbers = report.after_last_year("B.age"), report.after_last_year("N.age")
            tonnes = size(self.draft.get("units.biomass"))
            later = None if biomass is None or numbers is None else biomass / numbers * tonnes
            self._add(POPULATION, row, self._table("weight", self.population, later))
            return
        a, b = report.parm("wgt.a", "wgtpar.a"), report.parm("wgt.b", "wgtpar.b")
        formula = a * self.growth[POPULATION].length ** b if self.growth else row * math.nan
        unit = nearest_unit(row[-1] / formula[-1])
        listed: dict[str, Any] = {"form": "power", "a": a, "b": b, "units": unit}
        settings = listed if misfit(formula * size(unit), row) < MATCH else self._own_formula(row)
        self._add(POPULATION, row, settings or self._table("weight", row))
        if settings:
            self.draft.given |= {f"weight.{POPULATION}.{part}": f"wgtpar {part}" for part in "ab"}
            tonnes = settings["a"] * size(settings["units"])
            self.whole = {name: tonnes * curve.length ** settings["b"] for name, curve in self.growth.items()}

    def _printed_weights(self) -> dict[str, Array]:
        """Each fleet's weights as the .rdat lists them, or else its catch in weight over that in numbers."""
        report = self.draft.report
        sizes = report.matrices("size.age.fishery").items()
        by_fleet = {
            " ".join(["listed", *words(key)[1:-1]]): matrix
            for key, matrix in reversed(sizes)
            if "wgt" in key or "weight" in key
        }
        catches = report.matrices("CLD.est.mats")
        for key, weight in catches.items():
            if key[1:3] == "w." and (numbers := catches.get(f"{key[0]}n{key[2:]}")) is not None:
                by_fleet[f"from catch {key[3:]} {key[0].replace('L', '')}"] = weight / numbers
        usable = {
            key: matrix for key, matrix in by_fleet.items() if (matrix > 0).any() and "total" not in key
        }
        return {key: matrix * size(self._unit_of(matrix)) for key, matrix in usable.items()}

    def _unit_of(self, matrix: Array) -> str:
        # Growth curves differ least among old fish.
        ratios = (self.population / matrix).T[(matrix > 0).T]
        return nearest_unit(float(ratios[-1]))
