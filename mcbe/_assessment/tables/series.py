"""Tables of yearly observations: landings, discards and indices."""

from collections.abc import Collection, Iterable, Mapping
from functools import partial

import pandas as pd

from mcbe._assessment.findings import listed
from mcbe._assessment.limits import MAX_CV
from mcbe._assessment.tables.numbers import DASHES
from mcbe._assessment.tables.spec import Sheet, TableSpec

_KINDS = {"index": "a table of indices", "fleet": "a table of catches"}


def series_table(
    key: str, cvs: Mapping[str, float | None], years: tuple[int, int], may_be_zero: Collection[str] = ()
) -> TableSpec:
    """The description of a table of catches or indices.

    `key` is "fleet" or "index". `cvs` has every series, with the one CV that the TOML gives it, if any.
    """
    names = tuple(cvs)

    def check(sheet: Sheet) -> None:
        sheet.frame = sheet.frame.reindex(columns=[key, "year", "observed", "cv", "bootstrap_cv"])
        _caution_lost_values(sheet, key)
        _check_series(sheet, key, names, years, may_lack_catch=True, may_be_zero=may_be_zero)
        _fill_cvs(sheet, key, cvs)
        _check_cvs(sheet)

    optional = ("cv", "bootstrap_cv")
    return TableSpec(_KINDS[key], (key, "year"), ("observed",), check, optional, names, text_key=True)


def series_table_without_cv(key: str, names: Iterable[str], years: tuple[int, int]) -> TableSpec:
    """The description of a table of catches or indices, for a model that takes every catch as exact."""
    names = tuple(names)
    check = partial(_check_series, key=key, names=names, years=years, may_lack_catch=False)
    return TableSpec(_KINDS[key], (key, "year"), ("observed",), check, names=names, text_key=True)


def _within_series(frame: pd.DataFrame, key: str) -> tuple[pd.Series, pd.Series]:
    """Marks the rows from each series' first value on, and those up to its last."""
    with_value = frame["year"].where(frame["observed"].notna()).groupby(frame[key])
    return frame["year"] >= with_value.transform("min"), frame["year"] <= with_value.transform("max")


def _caution_lost_values(sheet: Sheet, key: str) -> None:
    """Warns of a CV beside a missing value, which suggests that it was lost.

    Gaps in catches have their own warnings.
    """
    frame = sheet.frame
    lost = frame["observed"].isna() & frame["cv"].notna()
    if not lost.any():
        return
    lost &= ~_within_series(frame, key)[0] if key == "fleet" else sheet.texts("observed") == ""
    if sheet.is_wide and lost.sum() > 1:  # One CV is often filled down a whole column.
        lost &= (frame.groupby(key)[["cv", "bootstrap_cv"]].transform("nunique", dropna=False) > 1).any(
            axis=1
        )
    if lost.any():
        fix = "Give the value, or " + (
            "0 if there was no catch." if key == "fleet" else "NA if there is none."
        )
        sheet.caution(
            f"has a CV but no value, so that year is left out. {fix}", sheet.places(lost, "observed")
        )


def _fill_cvs(sheet: Sheet, key: str, cvs: Mapping[str, float | None]) -> None:
    frame, section = sheet.frame, "fleets" if key == "fleet" else "indices"
    for name, cv in cvs.items():
        rows = (frame[key] == name) & frame["observed"].notna()
        own = frame["cv"][rows]
        if cv is not None:
            frame.loc[rows, "cv"] = own.fillna(cv)
            if len(own) and not (frame["cv"][rows] == cv).any():
                message = (
                    f"has its own CV for every year, so {section}.{name}.cv = {cv:g} is not used. Remove one."
                )
                sheet.caution(message, f"{key} {name}")
        elif len(own) and own.isna().all() and "cv" not in sheet.unread:
            column = f"{name}_cv" if sheet.is_wide else "cv"
            fix = f'give them in a column "{column}", or one for all years as {section}.{name}.cv in assessment.toml'
            sheet.complain(f"has no CVs; {fix}", f"{key} {name}")
        else:
            sheet.reject(
                rows & frame["cv"].isna(), "cv", "is missing; give the CV with which the value is fitted"
            )


def _check_cvs(sheet: Sheet) -> None:
    frame = sheet.frame
    given = frame["observed"].notna()
    sheet.reject(given & (frame["cv"] <= 0), "cv", "{} is impossible; give a CV above 0")
    for column in ("cv", "bootstrap_cv"):
        frame[column] = frame[column].where(given)
        message = f"{{}} looks like a percentage; write 0.05 for 5% (the limit is {MAX_CV:g})"
        sheet.reject(frame[column] > MAX_CV, column, message)
    sheet.require_not_negative(["bootstrap_cv"])
    if "bootstrap_cv" in sheet.ids and (dashes := given & sheet.texts("bootstrap_cv").isin(DASHES)).any():
        message = "a dash is read as missing, so the bootstrap uses cv there. If it stands for 0, write 0."
        sheet.caution(message, sheet.places(dashes, "bootstrap_cv"))
    frame["bootstrap_cv"] = frame["bootstrap_cv"].fillna(frame["cv"])


def _check_series(
    sheet: Sheet,
    key: str,
    names: tuple[str, ...],
    years: tuple[int, int],
    may_lack_catch: bool,
    may_be_zero: Collection[str] = (),
) -> None:
    if sheet.is_wide:  # Every series has a cell in every year, whether or not it was running.
        has_begun, goes_on = _within_series(sheet.frame, key)
        sheet.frame = sheet.frame[
            has_begun & goes_on & (sheet.frame["observed"].notna() | (key == "fleet"))
        ].copy()
    frame = sheet.frame
    sheet.require_within("year", years, "years")
    is_optional = key == "index" or may_lack_catch
    fix = "give 0 or more" + ", or NA if it is missing" * is_optional
    sheet.reject(frame["observed"] < 0, "observed", f"{{}} is negative; {fix}")
    if key == "index":
        sheet.reject(
            frame["observed"] == 0,
            "observed",
            "an index of 0 has no logarithm; write NA to leave that year out",
        )
    elif not may_lack_catch:
        message = "is missing (as a blank or a dash is read); give the catch, or 0 if there was none"
        sheet.reject(frame["observed"].isna(), "observed", message)
    for name in names:
        rows = frame[(frame[key] == name) & frame["year"].between(*years)]
        if not (rows["observed"] >= 0 if name in may_be_zero else rows["observed"] > 0).any():
            if not sheet.unread:
                sheet.complain(
                    f"has no value above 0; add its values, or remove the {key} if it has none",
                    f"{key} {name}",
                )
        elif key == "fleet":
            _check_no_gap(sheet, name, rows, may_lack_catch)


def _check_no_gap(sheet: Sheet, name: str, rows: pd.DataFrame, may_lack_catch: bool) -> None:
    years, with_data = set(rows["year"]), rows["year"][rows["observed"].notna()]
    if gaps := [year for year in range(with_data.min(), with_data.max()) if year not in years]:
        fix = (
            "add a row with the catch, with 0 if there was none"
            + ", or with NA if it is unknown" * may_lack_catch
        )
        sheet.complain(f"missing year: {listed(gaps)}; {fix}", f"fleet {name}")


def describe_series(rows: pd.DataFrame) -> str:
    observed = rows["observed"]
    kinds = {"missing": observed.isna(), "zero": observed == 0}
    if "bootstrap_cv" in rows:
        kinds["with bootstrap CV 0"] = rows["bootstrap_cv"] == 0
    return describe_years(rows[observed.notna()]) + describe_counts(kinds)


def describe_years(rows: pd.DataFrame) -> str:
    return f"{len(rows)} year{'s' * (len(rows) > 1)} in {rows['year'].min()}-{rows['year'].max()}"


def describe_counts(kinds: dict[str, pd.Series]) -> str:
    return "".join(f", {rows.sum()} {kind}" for kind, rows in kinds.items() if rows.any())
