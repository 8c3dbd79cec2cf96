"""Tables with a column for each age or length: compositions and ageing error."""

from functools import partial

import numpy as np
import pandas as pd

from mcbe._assessment.findings import listed
from mcbe._assessment.limits import MAX_BINS, MAX_FISH
from mcbe._assessment.tables.spec import Sheet, TableSpec
from mcbe._models.catch_age.schema.series import Composition
from mcbe._models.catch_age.schema.settings import CatchAgeSettings

_ROUNDING = 0.05
"""How far from 1 rounded proportions may sum."""
_RESTORE = "put back any bin that was left out (as 0 only if it had no fish)"
_SHORTFALL = 0.2
"""How far from 1 a row may sum at all. Real assessments have rows that lost a few fish with their outer bins."""


def composition_table(composition: Composition, settings: CatchAgeSettings) -> TableSpec:
    check = partial(_check_composition, composition=composition, settings=settings)
    ages = settings.ages if composition.kind == "age" else None
    return TableSpec(
        "a composition",
        ("year",),
        ("n",),
        check,
        ("fish",),
        has_bins=True,
        bin_name=composition.kind,
        bin_limits=ages,
    )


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
    divisor = _divisor(sheet, cells, sums, composition.normalise)
    _check_totals(sheet, cells, sums, divisor, composition.normalise)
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
        sheet.complain(f"the bins' mid-lengths must be above 0 and equally spaced; {_RESTORE}", "header")
    if isinstance(divisor, pd.Series):  # A table that was divided once must read back to the same bits.
        divisor = sums.mask((sums - 1).abs() < 1e-12, 1.0)
    proportions = cells.div(divisor, axis=0).fillna(0.0)
    sheet.frame = pd.concat([frame.drop(columns=labels).fillna(0.0), proportions], axis=1)


def _divisor(sheet: Sheet, cells: pd.DataFrame, sums: pd.Series, normalise: bool) -> pd.Series | float:
    """What turns a table's rows into proportions: 1, or 100 for percentages, or each row's sum for counts."""
    filled = sums[sums > 0]
    whole = bool((cells % 1 == 0).all(axis=None))
    if normalise or (whole and ("fish" not in sheet.frame or (sheet.frame["fish"] == sums)[sums > 0].all())):
        return sums
    for total, name in ((1.0, "proportions"), (100.0, "percentages")):
        off = (filled / total - 1).abs()
        are_near = (off <= 0.01).mean() > 0.5 or (total == 1 and (off <= _SHORTFALL).all())
        if (off <= _ROUNDING).all() or (not whole and are_near):
            fix = f"correct them, or if the table holds no {name}, give its composition normalise = true"
            for record in sheet.printable(filled.index[(off > _SHORTFALL) & ~sheet.is_short()[filled.index]]):
                sheet.complain(f"the {name} sum to {sums[record]:g}, not {total:g}; {fix}", sheet.row(record))
            return total
    return sums


def _check_totals(
    sheet: Sheet, cells: pd.DataFrame, sums: pd.Series, divisor: pd.Series | float, normalise: bool
) -> None:
    """Looks for fish that the rows have lost. Once a row is divided by its sum, nothing shows them."""
    fish = sheet.frame.get("fish", sums)
    compared = (sums > 0) & (fish > 0) & (cells % 1 == 0).all(axis=1)
    differs, lacks = compared & (sums != fish), compared & (sums < fish)
    are_counts = compared.any() and 2 * differs.sum() <= compared.sum()
    if not isinstance(divisor, pd.Series) and not are_counts:
        lacks = sums < (1 - _ROUNDING) * divisor
    if (cut := sheet.is_short() & lacks & (are_counts or divisor is not sums)).any():
        for record in sheet.printable(sums.index[cut]):
            message = f"has fewer cells than the header, and its bins sum to only {sums[record]:g}; restore the rest"
            sheet.complain(message, sheet.row(record))
    elif normalise or sheet.unread:
        return
    elif (are_counts and differs.any()) or (divisor is sums and 2 * lacks.sum() > compared.sum()):
        years = sheet.frame["year"]
        rows = listed(
            f"{years[row]} ({sums[row]:.0f} against {fish[row]:.0f})" for row in sums.index[differs]
        )
        sheet.caution(
            f"the counts do not sum to fish in {rows}. Look for a cell or a bin that was lost or mistyped; "
            "if the counts are right, correct fish or give the composition normalise = true."
        )
    elif isinstance(divisor, pd.Series) and not compared[sums > 0].all():
        for total in (1, 100):
            if sums.max() <= 1.01 * total and sums[sums > 0].median() > total / 2:
                sheet.caution(
                    f"the rows sum to between {sums[sums > 0].min():.3g} and {sums.max():.3g}, and each is "
                    f"divided by its sum. If they should sum to {total}, a bin is lost; "
                    "if not, give the composition normalise = true."
                )


def _check_age_bins(sheet: Sheet, bins: np.ndarray, ages: tuple[int, int]) -> None:
    if (np.diff(bins) != 1).any() or bins[0] % 1 or bins[0] < ages[0] or bins[-1] > ages[1]:
        message = f"the ages must lie from {ages[0]} to {ages[1]}, with none left out"
        sheet.complain(f"{message}; {_RESTORE}, and sum younger and older fish into the end bins", "header")


def ageing_error_table(ages: tuple[int, int]) -> TableSpec:
    check = partial(_check_ageing_error, ages=ages)
    return TableSpec("a table of ageing error", ("age",), (), check, has_bins=True, shareable=True)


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
