"""Tables with a column for each age or length: compositions and ageing error."""

import re
from functools import partial

import numpy as np
import pandas as pd

from mcbe._assessment.limits import MAX_BINS, MAX_FISH
from mcbe._assessment.tables.table import Sheet, TableSpec
from mcbe._models.catch_age.schema.series import Composition
from mcbe._models.catch_age.schema.settings import CatchAgeSettings

_ROUNDING = 0.05
"""How far from 1 rounded proportions may sum."""
_SHORTFALL = 0.2
"""How far from 1 a row may sum at all. Real assessments have rows that lost a few fish with their outer bins."""


def _bin_label(header: str) -> str | None:
    """Accepts "16", "16+", "age_16", and R's "X16." for "16+"."""
    found = re.fullmatch(r"(?:(?:x|a|age|l|len|length)[_.]?)?([0-9]{1,6}(?:[.,][0-9]+)?)_?[+.]?", header)
    return f"{float(found[1].replace(',', '.')):g}" if found else None


def composition_table(composition: Composition, settings: CatchAgeSettings) -> TableSpec:
    check = partial(_check_composition, composition=composition, settings=settings)
    return TableSpec("a composition", ("year",), ("n",), check, ("fish",), bin_label=_bin_label)


def _check_composition(sheet: Sheet, composition: Composition, settings: CatchAgeSettings) -> None:
    labels = list(sheet.frame.columns.drop(["year", "n", "fish"], errors="ignore"))
    if not 2 <= len(labels) <= MAX_BINS:
        sheet.complain(f"needs from 2 to {MAX_BINS} columns of bins, each headed by its age or mid-length")
        return
    frame = sheet.frame = sheet.frame[sheet.frame.drop(columns="year").notna().any(axis=1)].copy()
    if frame.empty:
        sheet.complain("has no samples; add them, or remove the composition")
        return
    sheet.require_not_negative(frame.columns[1:])
    cells = frame[labels].fillna(0.0)
    sums = cells.sum(axis=1)
    divisor = _divisor(sheet, cells, sums)
    if "fish" not in frame and not (divisor is sums and (cells % 1 == 0).all(axis=None)):
        sheet.complain('the column "fish" is missing; give the numbers of fish that the bootstrap resamples')
    elif "fish" not in frame:
        frame.insert(2, "fish", sums)
    else:
        message = "is missing; give the number of fish sampled, or 0 to leave the row out of the bootstrap"
        sheet.reject(frame["fish"].isna() & (frame["n"] > 0), "fish", message)
    message = "is missing; give the sample size, or 0 to leave the row out of the fit"
    sheet.reject(frame["n"].isna() & (sums > 0), "n", message)
    for column in frame.columns.intersection(["n", "fish"]):
        sheet.reject(frame[column] > MAX_FISH, column, f"{{}} is above the limit of {MAX_FISH:,}")
    fitted = (frame["n"] > 0) & (frame["n"] >= composition.min_sample_size)
    sheet.reject(fitted & (sums == 0), "n", "is {}, but every bin is empty; fill the bins, or set n to 0")
    sheet.require_within("year", settings.years, "years")
    bins = np.array(labels, dtype=float)
    if composition.kind == "age":
        _check_age_bins(sheet, bins, settings.ages)
    elif bins[0] <= 0 or not np.allclose(np.diff(bins), bins[1] - bins[0], rtol=1e-3):
        sheet.complain("the bins' mid-lengths must be above 0 and equally spaced; add empty bins", "header")
    proportions = cells.div(divisor, axis=0).fillna(0.0)
    sheet.frame = pd.concat([frame.drop(columns=labels).fillna(0.0), proportions], axis=1)


def _divisor(sheet: Sheet, cells: pd.DataFrame, sums: pd.Series) -> pd.Series | float:
    """1 for proportions, 100 for percentages, and each row's sum for counts."""
    filled = sums[sums > 0]
    whole = bool((cells % 1 == 0).all(axis=None))
    if whole and ("fish" not in sheet.frame or (sheet.frame["fish"] == sums)[sums > 0].all()):
        return sums
    for total, name in ((1.0, "proportions"), (100.0, "percentages")):
        off = (filled / total - 1).abs()
        if (off <= _ROUNDING).all() or (not whole and ((off <= 0.01).mean() > 0.5 or filled.max() < 2)):
            for row, value in filled[off > _SHORTFALL].items():
                message = (
                    f"the {name} sum to {value:g}, not {total:g}; correct them, or give counts in all rows"
                )
                sheet.complain(message, f"row {row}")
            return total
    return sums


def _check_age_bins(sheet: Sheet, bins: np.ndarray, ages: tuple[int, int]) -> None:
    if (np.diff(bins) != 1).any() or bins[0] % 1 or bins[0] < ages[0] or bins[-1] > ages[1]:
        message = f"the ages must lie from {ages[0]} to {ages[1]}, with none left out"
        sheet.complain(f"{message}; add columns of 0, and sum older ages into the last", "header")


def ageing_error_table(ages: tuple[int, int]) -> TableSpec:
    check = partial(_check_ageing_error, ages=ages)
    return TableSpec("a table of ageing error", ("age",), (), check, bin_label=_bin_label, shareable=True)


def _check_ageing_error(sheet: Sheet, ages: tuple[int, int]) -> None:
    every_age = list(range(ages[0], ages[1] + 1))
    labels = list(sheet.frame.columns[1:])
    if labels != list(map(str, every_age)) or sorted(set(sheet.frame["age"])) != every_age:
        sheet.complain(f"needs a row and a column for every age from {ages[0]} to {ages[1]}, and no others")
        return
    sheet.frame = sheet.frame.fillna(0.0)
    sheet.require_not_negative(labels)
    for label, total in sheet.frame[labels].sum().items():
        if abs(total - 1) > _ROUNDING:
            fix = "a column is one true age, and holds the chance of each reading"
            sheet.complain(f"sums to {total:g}, not 1; {fix}", f"column {label}")
