"""Warnings of values that no fish can have. They mostly come from a wrong unit or a slipped decimal point."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mcbe._assessment.formats import Tables
from mcbe._assessment.schema.base import Quantity
from mcbe._models.catch_age.schema.life_history import Growth, PowerWeight, TableWeight
from mcbe._models.catch_age.schema.selectivity import TableSelectivity
from mcbe._models.catch_age.schema.settings import CatchAgeSettings

_USUAL_LENGTHS = (0.15, 1.25)
"""The mean length of sampled fish, as a share of L∞."""
_ADULT_GRAMS = (0.1, 2e6)
_CONDITION = (1e-4, 0.2)
"""Grams over centimetres cubed. Most fish are near 0.01, and eels near 0.001."""
_CENTIMETRES = {"mm": 0.1, "cm": 1.0, "m": 100.0, "in": 2.54, "inches": 2.54}
_MORTALITY = (0.005, 5.0)
"""A year, at the median age."""
_MAX_K = 5.0
_MAX_STEP = 8.0
"""How many times a value may differ from that of the age before, once the fish are past their first ages."""


def implausible_values(settings: CatchAgeSettings, tables: Tables) -> Iterator[str]:
    yield from _lengths_in_other_units(settings, tables)
    yield from _weights(settings, tables)
    yield from _rates(settings, tables)
    for name, curve in settings.selectivity.items():
        if isinstance(curve, TableSelectivity) and not curve.rescale:
            file, values = _column(settings, tables, curve.column)
            if values.max() > 2:
                yield (
                    f"Selectivity {name} reaches {values.max():g} in {file}, column {curve.column}. "
                    f"Give shares from 0 to 1, or set selectivity.{name}.rescale = true."
                )


def _value(settings: CatchAgeSettings, quantity: Quantity | None) -> float:
    """A key's value; or NaN, which passes every check here, if it is not given."""
    return settings.owner(quantity).value if quantity else np.nan


def _linf(settings: CatchAgeSettings, name: str) -> float:
    curve = settings.growth[name]
    return _value(settings, curve.linf if isinstance(curve, Growth) else None)


def _column(settings: CatchAgeSettings, tables: Tables, column: str) -> tuple[str, pd.Series]:
    """The file that holds a column, and its values by age, or by year and age."""
    file = next(file for file in settings.tables.with_ages if column in tables[file])
    return file, tables[file].set_index([key for key in ("year", "age") if key in tables[file]])[column]


def _lengths_in_other_units(settings: CatchAgeSettings, tables: Tables) -> Iterator[str]:
    for name, composition in settings.compositions.items():
        shares = tables[composition.file].iloc[:, 3:].sum()
        if composition.kind != "length" or not shares.any():
            continue
        mean = np.average(shares.index.astype(float), weights=shares)
        linf = max(_linf(settings, curve) for curve in composition.growth.values())
        if _is_outside(mean / linf, _USUAL_LENGTHS):
            yield (
                f"The fish of composition {name} average {mean:.4g} in length, but their growth curve has "
                f"linf = {linf:g}. Check that the bins in {composition.file} and linf are both in units.length."
            )
    for name, growth in settings.growth.items():
        linf = _linf(settings, name)
        if (
            isinstance(growth, Growth)
            and growth.data
            and _is_outside((mean := tables[growth.data]["length"].mean()) / linf, _USUAL_LENGTHS)
        ):
            yield (
                f"The fish in {growth.data} average {mean:.4g} in length, but growth.{name} has linf = {linf:g}. "
                "Check that both are in units.length."
            )


def _is_outside(value: float, usual: tuple[float, float]) -> bool:
    return value < usual[0] or value > usual[1]


def _weights(settings: CatchAgeSettings, tables: Tables) -> Iterator[str]:
    for name, weight in settings.weight.items():
        if isinstance(weight, TableWeight):
            file, values = _column(settings, tables, weight.column)
            if values.any() and _is_outside(values.max() * weight.units.size * 1e6, _ADULT_GRAMS):
                yield (
                    f"The heaviest fish in {file}, column {weight.column}, weighs {values.max():g} "
                    f"{weight.units.label}. Check weight.{name}.units, which is the unit of one fish's weight."
                )
            yield from _leaps(file, values)
        elif isinstance(weight, PowerWeight):
            linf, unit = _linf(settings, weight.growth), settings.units.length
            with np.errstate(all="ignore"):
                largest = _value(settings, weight.a) * np.float64(linf) ** _value(settings, weight.b)
                grams = largest * weight.units.size * 1e6
                condition = grams / (np.float64(linf) * _CENTIMETRES.get(unit.partition(" ")[0], np.nan)) ** 3
            if _is_outside(grams, _ADULT_GRAMS) or _is_outside(condition, _CONDITION):
                yield (
                    f"By weight.{name}, a fish of {linf:g} {unit} weighs {largest:.3g} {weight.units.label}. "
                    f"Check that a and b are for lengths in units.length and weights in weight.{name}.units."
                )


def _leaps(file: str, values: pd.Series) -> Iterator[str]:
    """Warnings of weights that leap from one age to the next.

    Young fish grow manyfold in a year, and a fleet's weights may be 0 at ages that it does not catch.
    """
    by_year = values.groupby(level="year") if values.index.nlevels > 1 else values.groupby(lambda _: 0)
    before, after = by_year.shift(1), by_year.shift(-1)
    is_spike = (values > _MAX_STEP * before) & (values > 2 * after) & (before > 0) & (after > 0)
    is_dip = (values * _MAX_STEP < before) & (values * _MAX_STEP < after)
    ends_oddly = after.isna() & (by_year.cumcount() > 2) & (before > 0)
    ends_oddly &= (values > _MAX_STEP * before) | (values * _MAX_STEP < before)
    for place, value in values[is_spike | is_dip | ends_oddly].head(1).items():
        where = f"year {place[0]}, age {place[1]}" if isinstance(place, tuple) else f"age {place}"
        yield (
            f"{file}, column {values.name}: {value:g} at {where} is far from the {before[place]:g} of the age before. "
            "Check it for a slipped decimal point or a lost value."
        )


def _rates(settings: CatchAgeSettings, tables: Tables) -> Iterator[str]:
    mortality = settings.natural_mortality
    rates = {"natural_mortality.m": _value(settings, mortality.m)}
    if mortality.column:
        file, values = _column(settings, tables, mortality.column)
        yield from _leaps(file, values)
        if not mortality.first_scaling_age:  # Otherwise the table gives only the shape.
            scale = (
                rates["natural_mortality.m"] / mortality.table_m if mortality.m and mortality.table_m else 1
            )
            rates[f"{file}, column {mortality.column}"] = values.median() * scale
    for place, rate in [item for item in rates.items() if _is_outside(item[1], _MORTALITY)][:1]:
        yield f"Natural mortality is {rate:g} by {place}. Give it as a rate a year, such as 0.2, not as a percentage."
    for name, growth in settings.growth.items():
        if isinstance(growth, Growth) and (k := _value(settings, growth.k)) > _MAX_K:
            yield f"growth.{name}.k is {k:g}. Give it as a rate a year, such as 0.2."
