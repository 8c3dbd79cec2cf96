"""Tables of yearly observations: landings, discards and indices."""

from collections.abc import Iterable
from functools import partial

import pandas as pd

from mcbe._assessment.findings import listed
from mcbe._assessment.limits import MAX_CV
from mcbe._assessment.tables.table import Sheet, TableSpec

_KINDS = {"index": "a table of indices", "fleet": "a table of catches"}


def series_table(key: str, names: Iterable[str], years: tuple[int, int]) -> TableSpec:
    """`key` is "fleet" or "index"."""
    names = tuple(names)

    def check(sheet: Sheet) -> None:
        _check_series(sheet, key, names, years, may_lack_catch=True)
        _check_cvs(sheet)

    return TableSpec(
        _KINDS[key], (key, "year"), ("observed", "cv"), check, ("bootstrap_cv",), names, text_key=True
    )


def series_table_without_cv(key: str, names: Iterable[str], years: tuple[int, int]) -> TableSpec:
    """For a model that takes every catch as exact."""
    names = tuple(names)
    check = partial(_check_series, key=key, names=names, years=years, may_lack_catch=False)
    return TableSpec(_KINDS[key], (key, "year"), ("observed",), check, names=names, text_key=True)


def _check_cvs(sheet: Sheet) -> None:
    frame = sheet.frame
    given = frame["observed"].notna()
    sheet.reject(given & frame["cv"].isna(), "cv", "is missing; give the CV with which the value is fitted")
    sheet.reject(given & (frame["cv"] <= 0), "cv", "{} is impossible; give a CV above 0")
    for column in frame.columns.intersection(["cv", "bootstrap_cv"]):
        frame[column] = frame[column].where(given)
        message = f"{{}} looks like a percentage; write 0.05 for 5% (the limit is {MAX_CV:g})"
        sheet.reject(frame[column] > MAX_CV, column, message)
    if "bootstrap_cv" in frame:
        sheet.require_not_negative(["bootstrap_cv"])
    frame["bootstrap_cv"] = frame.get("bootstrap_cv", frame["cv"]).fillna(frame["cv"])


def _check_series(
    sheet: Sheet, key: str, names: tuple[str, ...], years: tuple[int, int], may_lack_catch: bool
) -> None:
    frame = sheet.frame
    sheet.require_within("year", years, "years")
    is_optional = key == "index" or may_lack_catch
    fix = "give 0 or more" + ", or NA if it is missing" * is_optional
    sheet.reject(frame["observed"] < 0, "observed", f"{{}} is negative; {fix}")
    if key == "index":
        sheet.reject(frame["observed"] == 0, "observed", "an index of 0 has no logarithm; leave it blank")
    elif not may_lack_catch:
        sheet.require_values(["observed"])
    for name in names:
        rows = frame[(frame[key] == name) & frame["year"].between(*years)]
        if not (rows["observed"] > 0).any():
            if not sheet.unread:
                sheet.complain(f"has no value above 0; add its rows, or remove the {key}", f"{key} {name}")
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
