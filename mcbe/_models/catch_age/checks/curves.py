"""Checks of growth, weight, natural mortality, reproduction and selectivity against each other."""

import math

import numpy as np
import pandas as pd

from mcbe._assessment.checker import Checker, Extent
from mcbe._assessment.findings import listed
from mcbe._assessment.schema.base import POSITIVE, SHARE, Domain
from mcbe._models.catch_age.checks.tables import columns_at_age
from mcbe._models.catch_age.growth_refit import GrowthTarget, curves_with_drawn_t0, refitted_curves
from mcbe._models.catch_age.schema import life_history, selectivity
from mcbe._models.catch_age.schema.life_history import POPULATION, Growth, TableGrowth
from mcbe._models.catch_age.schema.settings import CatchAgeSettings

CatchAgeChecker = Checker[CatchAgeSettings]
AGES = "the model's ages"
_SHARES = ("share_female", "maturity", "male_maturity")


def check_curves(checker: CatchAgeChecker) -> None:
    checker.run(
        _check_columns,
        lambda _: checker.each("growth", checker.settings.growth, _check_growth, _check_refit),
        _check_weights,
        _check_mortality_curve,
        _check_mortality_scaling,
        _check_reproduction,
        _check_selectivities,
    )


def require_length_spread(checker: CatchAgeChecker, key: str, name: str) -> None:
    curves = checker.settings.growth
    if checker.known(key, name, curves, "growth curve") and not curves[name].has_spread:
        checker.complain(f"growth.{name}", f"{key} needs the spread of length at age; give cv or sd")


def _tables_at_age(checker: CatchAgeChecker) -> list[pd.DataFrame]:
    return [checker.tables[file] for file in checker.settings.tables.with_ages]


def column_extent(checker: CatchAgeChecker, column: str) -> Extent:
    values = [value for table in _tables_at_age(checker) for value in table.get(column, ())]
    return checker.extent_of(f"at_age.{column}", values)


def _check_columns(checker: CatchAgeChecker) -> None:
    tables = _tables_at_age(checker)
    columns = [column for table in tables for column in table.columns if column not in ("year", "age")]
    if twice := sorted({column for column in columns if columns.count(column) > 1}):
        checker.complain("tables", f"two tables at age have the column {listed(twice)}; rename or remove one")
    used = dict(columns_at_age(checker.settings))
    for key, column in used.items():
        if tables:
            checker.known(key, column, columns, "column at age")
        else:
            checker.complain(key, f'the column "{column}" needs its table; name the file as tables.at_age')
    for name, draw in checker.settings.ensemble.draws.items():
        for column in set(columns) - set(used.values()):
            if f"at_age.{column}" in draw.input:
                checker.complain(
                    f"ensemble.draws.{name}", f'nothing uses the column "{column}"; draw another'
                )


def _check_growth(checker: CatchAgeChecker, key: str, curve: Growth | TableGrowth) -> None:
    checker.within(f"{key}.cv_at_age", curve.cv_at_age or (), checker.settings.ages, AGES)
    for cv in (curve.cv, *(curve.cv_at_age or {}).values()):
        if cv and checker.extent(cv)[1] > 1:
            checker.complain(cv.name, "is or can be drawn above 1, like a percentage; write 0.1 for 10%")
    if isinstance(curve, TableGrowth):
        checker.possible(f"{key}.column", column_extent(checker, curve.column), POSITIVE, "it holds lengths")
    elif (highest := checker.extent(curve.t0)[1]) >= (youngest := checker.settings.ages[0] + curve.timing):
        message = f"is or can be drawn as {highest:g}, which leaves the youngest fish no length"
        checker.complain(f"{key}.t0", f"{message}; keep it below {youngest:g}")


def _check_refit(checker: CatchAgeChecker, key: str, curve: Growth | TableGrowth) -> None:
    if isinstance(curve, TableGrowth):
        return
    settings, name = checker.settings, key.removeprefix("growth.")
    if name in refitted_curves(settings):
        extremes = np.array(checker.extent(curve.t0))
        fitted = GrowthTarget(curve, settings, checker.tables).fit(extremes)
        for t0 in extremes[~(fitted > 0).all(axis=0) & (extremes < settings.ages[0] + curve.timing)]:
            target = curve.data or "the base curve"
            checker.complain(key, f"no linf and k fit {target} when t0 is {t0:g}; narrow the draw of t0")
    elif curve.data and name in curves_with_drawn_t0(settings):
        fix = "make both fixed numbers that are not drawn, or remove data"
        checker.complain(f"{key}.data", f"linf and k cannot be refitted to these data; {fix}")


def _check_weights(checker: CatchAgeChecker) -> None:
    weights = checker.settings.weight
    if POPULATION not in weights:
        checker.complain("weight", f"biomass needs a weight of that name; add [weight.{POPULATION}]")
    checker.each("weight", weights, _check_weight)
    ratios = {
        name: [weight.of] for name, weight in weights.items() if isinstance(weight, life_history.RatioWeight)
    }
    checker.no_cycle("weight", ratios)


def _check_weight(checker: CatchAgeChecker, key: str, weight: life_history.Weight) -> None:
    if isinstance(weight, life_history.PowerWeight):
        checker.known(f"{key}.growth", weight.growth, checker.settings.growth, "growth curve")
    elif isinstance(weight, life_history.RatioWeight):
        checker.known(f"{key}.of", weight.of, checker.settings.weight, "weight")


def _check_mortality_curve(checker: CatchAgeChecker) -> None:
    settings, mortality = checker.settings, checker.settings.natural_mortality
    if mortality.max_age is None and mortality.longevity_factor.name in settings.ensemble.drawn_inputs:
        checker.complain(
            "natural_mortality", "longevity_factor is drawn, but counts only with max_age; give that"
        )
    if mortality.column:
        extent = column_extent(checker, mortality.column)
        checker.possible("natural_mortality.column", extent, POSITIVE, "every age needs some mortality")
    elif mortality.form in ("lorenzen_2022", "charnov"):
        checker.known("natural_mortality.growth", mortality.growth, settings.growth, "growth curve")
        if mortality.form == "charnov" and isinstance(settings.growth[mortality.growth], TableGrowth):
            checker.complain(
                "natural_mortality.growth", "Charnov's M needs linf and k; name a curve with them"
            )
    elif mortality.form == "lorenzen_1996":
        checker.known("natural_mortality.weight", mortality.weight, settings.weight, "weight")
        weight = settings.weight[mortality.weight]
        for _ in settings.weight:  # Not `while`, as the ratios may go round in a circle.
            weight = settings.weight[weight.of] if isinstance(weight, life_history.RatioWeight) else weight
        if isinstance(weight, life_history.TableWeight) and mortality.has_constant:
            fix = 'use a weight of form "power", or give M as a table'
            checker.complain(
                "natural_mortality.weight", f"rescaling needs weights beyond the plus group; {fix}"
            )
        elif isinstance(weight, life_history.TableWeight):
            extent = column_extent(checker, weight.column)
            checker.possible("natural_mortality.weight", extent, POSITIVE, "M is a negative power of weight")


def _check_mortality_scaling(checker: CatchAgeChecker) -> None:
    mortality, (youngest, oldest) = checker.settings.natural_mortality, checker.settings.ages
    by_year = checker.settings.tables.by_year.values()
    if mortality.first_scaling_age and any(mortality.column in checker.tables[file] for file in by_year):
        message = "this would give every year the same mean M; for a table by year, give table_m instead"
        checker.complain(mortality.first_scaling_age.name, message)
    elif mortality.first_scaling_age:
        last = mortality.last_scaling_age or mortality.max_age
        ages = Domain(youngest, math.floor(checker.extent(last)[0]) if last else oldest)
        why = "the scaling runs from one of the model's ages to last_scaling_age, max_age or the plus group"
        checker.possible(
            mortality.first_scaling_age.name, checker.extent(mortality.first_scaling_age), ages, why
        )


def _check_reproduction(checker: CatchAgeChecker) -> None:
    keys = (*_SHARES, "fecundity", "batches")
    schedules = {key: given for key in keys if (given := getattr(checker.settings.reproduction, key, None))}
    checker.each("reproduction", schedules, _check_schedule, _check_schedule_values)


def _check_schedule(checker: CatchAgeChecker, key: str, schedule: life_history.AnySchedule) -> None:
    if (growth := getattr(schedule, "growth", None)) is not None:
        checker.known(f"{key}.growth", growth, checker.settings.growth, "growth curve")
    if (weight := getattr(schedule, "weight", None)) is not None:
        checker.known(f"{key}.weight", weight, checker.settings.weight, "weight")
    if isinstance(schedule, life_history.InterpolatedSchedule):
        table = [table for table in _tables_at_age(checker) if schedule.at in table].pop()
        rises = table[schedule.at].diff()[table["age"] > checker.settings.ages[0]]
        draws = checker.settings.ensemble.draws.values()
        replaced = any(f"at_age.{schedule.at}" in draw.input and not draw.multiply for draw in draws)
        if replaced or (rises <= 0).any():
            checker.complain(
                f"{key}.at", f'the column "{schedule.at}" must rise with every age; give more digits'
            )


def _check_schedule_values(checker: CatchAgeChecker, key: str, schedule: life_history.AnySchedule) -> None:
    if isinstance(schedule, life_history.ConstantSchedule):
        extent = checker.extent(schedule.value)
    elif isinstance(schedule, life_history.TableSchedule | life_history.InterpolatedSchedule):
        extent = column_extent(checker, schedule.column)
    else:
        return
    if key.endswith(_SHARES):
        checker.possible(key, extent, SHARE, "give a share, not a percentage")
    if extent[1] == 0 and not key.endswith("male_maturity"):
        checker.complain(key, "is 0 at every age, so there are no spawners; give values above 0")


def _check_selectivities(checker: CatchAgeChecker) -> None:
    curves = checker.settings.selectivity
    checker.each("selectivity", curves, _check_selectivity_form, _check_selectivity_ages)
    checker.no_cycle("selectivity", {name: _sources(curve) for name, curve in curves.items()})


def _sources(curve: selectivity.AnySelectivity) -> list[str]:
    if isinstance(curve, selectivity.Combined | selectivity.Sum):
        return list(curve.of)
    return [curve.of] if isinstance(curve, selectivity.Copy) else []


def _check_selectivity_form(checker: CatchAgeChecker, key: str, curve: selectivity.AnySelectivity) -> None:
    settings = checker.settings
    checker.all_known(f"{key}.of", _sources(curve), settings.selectivity, "selectivity")
    if isinstance(curve, selectivity.Sum) and all(checker.extent(each)[1] <= 0 for each in curve.of.values()):
        checker.complain(f"{key}.of", "selects no age; give a weight above 0")
    elif isinstance(curve, selectivity.DoubleGaussian) and curve.shift:
        checker.complain(
            f"{key}.shift", "this form is tied to the first and last ages; move its peak instead"
        )
    elif isinstance(curve, selectivity.UnderSizeLimit):
        require_length_spread(checker, f"{key}.growth", curve.growth)
    elif isinstance(curve, selectivity.LogisticExponential | selectivity.JointLogistic):
        checker.within(f"{key}.full_age", set(checker.extent(curve.full_age)), settings.ages, AGES)
    elif (
        isinstance(curve, selectivity.TableSelectivity)
        and not curve.ages
        and not column_extent(checker, curve.column)[1]
    ):
        checker.complain(f"{key}.column", "selects no age; give values above 0")


def _check_selectivity_ages(checker: CatchAgeChecker, key: str, curve: selectivity.AnySelectivity) -> None:
    ages = checker.settings.ages
    checker.within(f"{key}.ages", curve.ages, ages, AGES)
    checker.within(f"{key}.flat_from_age", [curve.flat_from_age], ages, AGES)
    is_free = isinstance(curve, selectivity.Free)
    for age, single in curve.ages.items():
        place, other = f"{key}.ages.{age}.same_as_age", single.same_as_age
        if other is None or not checker.within(place, [other], ages, AGES):
            continue
        source = curve.ages.get(other)
        if (source is None and is_free) or (source and source.same_as_age is not None):
            checker.complain(place, f"age {other} has no value of its own; name an age that has")
    last = ages[1] if curve.flat_from_age is None else min(curve.flat_from_age, ages[1])
    if is_free and (gaps := [age for age in range(ages[0], last + 1) if age not in curve.ages]):
        checker.complain(f"{key}.ages", f"missing age: {listed(gaps)}; list it, or set flat_from_age")
