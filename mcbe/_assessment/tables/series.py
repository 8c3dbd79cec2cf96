"""Tables of yearly observations with their CVs: landings, discards and indices."""

from collections.abc import Iterable
from functools import partial

from mcbe._assessment.findings import listed
from mcbe._assessment.limits import MAX_CV
from mcbe._assessment.tables.table import Sheet, TableSpec


def series_table(key: str, names: Iterable[str], years: tuple[int, int]) -> TableSpec:
    """`key` is "fleet" or "index"."""
    names = tuple(names)
    kind = "a table of indices" if key == "index" else "a table of catches"
    check = partial(_check, key=key, names=names, years=years)
    return TableSpec(kind, (key, "year"), ("observed", "cv"), check, ("bootstrap_cv",), names, text_key=True)


def _check(sheet: Sheet, key: str, names: tuple[str, ...], years: tuple[int, int]) -> None:
    frame = sheet.frame
    given = frame["observed"].notna()
    sheet.require_within("year", years, "years")
    sheet.reject(frame["observed"] < 0, "observed", "{} is negative; give 0 or more, or NA if it is missing")
    if key == "index":
        sheet.reject(frame["observed"] == 0, "observed", "an index of 0 has no logarithm; leave it blank")
    sheet.reject(given & frame["cv"].isna(), "cv", "is missing; give the CV with which the value is fitted")
    sheet.reject(given & (frame["cv"] <= 0), "cv", "{} is impossible; give a CV above 0")
    for column in frame.columns.intersection(["cv", "bootstrap_cv"]):
        frame[column] = frame[column].where(given)
        message = f"{{}} looks like a percentage; write 0.05 for 5% (the limit is {MAX_CV:g})"
        sheet.reject(frame[column] > MAX_CV, column, message)
    if "bootstrap_cv" in frame:
        sheet.require_not_negative(["bootstrap_cv"])
    frame["bootstrap_cv"] = frame.get("bootstrap_cv", frame["cv"]).fillna(frame["cv"])
    for name in names:
        rows = frame[(frame[key] == name) & frame["year"].between(*years)]
        if not (rows["observed"] > 0).any():
            if not sheet.unread:
                sheet.complain(f"has no value above 0; add its rows, or remove the {key}", f"{key} {name}")
        elif key == "fleet":
            _check_no_gap(sheet, name, set(rows["year"]), rows["year"][rows["observed"].notna()].tolist())


def _check_no_gap(sheet: Sheet, name: str, years: set[int], with_data: list[int]) -> None:
    if gaps := [year for year in range(min(with_data), max(with_data)) if year not in years]:
        fix = "add a row with the catch, with 0 if there was none, or with NA if it is unknown"
        sheet.complain(f"missing year: {listed(gaps)}; {fix}", f"fleet {name}")
