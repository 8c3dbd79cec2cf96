"""The tables that a catch-age assessment names, and the blocks of inputs within them."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from mcbe._assessment.findings import Findings, listed
from mcbe._assessment.limits import MAX_CV, MAX_GROWTH_AGES
from mcbe._assessment.schema.base import NOT_NEGATIVE, Domain, sections
from mcbe._assessment.tables.series import series_table
from mcbe._assessment.tables.spec import Sheet, TableSpec
from mcbe._models.catch_age.checks.compositions import ageing_error_table, composition_table
from mcbe._models.catch_age.schema.life_history import Growth
from mcbe._models.catch_age.schema.settings import CatchAgeSettings


def table_specs(settings: CatchAgeSettings, findings: Findings) -> Iterator[tuple[str, str, TableSpec]]:
    """Each table's key in the TOML, its file and its description."""
    with findings.going_on():
        files = {name: getattr(settings.tables, fleet.kind) for name, fleet in settings.fleets.items()}
        for file in dict.fromkeys(files.values()):
            names = [name for name in files if files[name] == file]
            cvs = {name: _single_cv(settings.fleets[name]) for name in names}
            # A fleet may release every fish, and one that takes another's F may get none.
            needs_no_catch = [
                name
                for name in names
                if any(getattr(settings.fleets[name], key, None) for key in ("f_of", "released"))
            ]
            spec = series_table("fleet", cvs, settings.years, needs_no_catch)
            yield f"tables.{settings.fleets[names[0]].kind}", file, spec
    with findings.going_on():
        if settings.indices:
            cvs = {name: _single_cv(index) for name, index in settings.indices.items()}
            spec = series_table("index", cvs, settings.years)
            yield "tables.indices", settings.tables.indices, spec
    with findings.going_on():
        yield from _tables_at_age(settings)
    with findings.going_on():
        if settings.tables.starting_values:
            yield "tables.starting_values", settings.tables.starting_values, _STARTING_VALUES
    for name, composition in getattr(settings, "compositions", {}).items():
        with findings.going_on():
            key = f"compositions.{name}"
            yield f"{key}.file", composition.file, composition_table(composition, settings)
            if composition.ageing_error:
                yield f"{key}.ageing_error", composition.ageing_error, ageing_error_table(settings.ages)
    for name, growth in getattr(settings, "growth", {}).items():
        with findings.going_on():
            if isinstance(growth, Growth) and growth.data:
                yield f"growth.{name}.data", growth.data, _GROWTH_DATA


def _single_cv(series: object) -> float | None:
    """The one CV that the TOML gives a series, if any. A faulty entry is None, and its table is still checked."""
    return getattr(series, "cv", None)


def columns_at_age(settings: CatchAgeSettings) -> Iterator[tuple[str, str]]:
    """Each key that names a column at age, with that column."""
    for path, section in sections(settings):
        for key in ("column", "at"):
            if column := getattr(section, key, None):
                yield ".".join(map(str, (*path, key))), column


def _tables_at_age(settings: CatchAgeSettings) -> Iterator[tuple[str, str, TableSpec]]:
    used = tuple(dict.fromkeys(column for _, column in columns_at_age(settings)))
    check = partial(_check_at_age, used=used, settings=settings)
    if file := settings.tables.at_age:
        yield "tables.at_age", file, TableSpec("a table at age", ("age",), (), check, used, keeps_others=True)
    by_year = TableSpec("a table by year and age", ("year", "age"), (), check, used, keeps_others=True)
    yield from ((f"tables.{key}", file, by_year) for key, file in settings.tables.by_year.items())


def _check_at_age(sheet: Sheet, used: tuple[str, ...], settings: CatchAgeSettings) -> None:
    frame = sheet.frame
    sheet.require_values(frame.columns.intersection(used))
    sheet.require_not_negative(frame.columns.intersection(used))
    sheet.require_within("age", settings.ages, "ages")
    groups = [("", frame)]
    if "year" in frame:
        (first, last), rules = settings.years, getattr(settings, "recruitment", None)
        has_reference_year = getattr(rules, "phi0_year", None) == last + 1
        sheet.require_within("year", (first, last + has_reference_year), "years")
        groups = [(f"year {year}", rows) for year, rows in frame.groupby("year")]
    for place, rows in groups:
        if gaps := sorted(set(range(settings.ages[0], settings.ages[1] + 1)) - set(rows["age"])):
            sheet.complain(f"missing age: {listed(gaps)}; give a row for every age", place)


def _check_growth_data(sheet: Sheet) -> None:
    sheet.require_not_negative(["age"])
    sheet.reject(sheet.frame["length"] <= 0, "length", "{} is impossible; give a length above 0")
    for column in ("age", "length"):
        if (blank := sheet.frame[column].isna()).any():
            message = "is missing, so that fish is left out. Give the value, or remove the row."
            sheet.caution(message, sheet.places(blank, column))
    sheet.frame = sheet.frame.dropna().sort_values(["age", "length"])
    if not 3 <= sheet.frame["age"].nunique() <= MAX_GROWTH_AGES:
        sheet.complain(
            f"needs lengths at from 3 to {MAX_GROWTH_AGES:,} different ages; add fish, or round the ages"
        )


_GROWTH_DATA = TableSpec("growth data", (), ("age", "length"), _check_growth_data, shareable=True)
_STARTING_VALUES = TableSpec(
    "a table of starting values",
    ("parameter",),
    ("value",),
    lambda sheet: sheet.require_values(["value"]),
    text_key=True,
)


def input_blocks(
    settings: CatchAgeSettings, tables: dict[str, pd.DataFrame]
) -> Iterator[tuple[str, str, pd.DataFrame, tuple[str, ...], Domain]]:
    """Each block's name, file, rows, columns and possible values."""
    files = settings.tables
    series = [
        ("fleets", "fleet", name, getattr(files, fleet.kind)) for name, fleet in settings.fleets.items()
    ]
    series += [("indices", "index", name, files.indices) for name in settings.indices]
    for section, key, name, file in series:
        rows = tables[file][tables[file][key] == name]
        yield f"{section}.{name}.observed", file, rows, ("observed",), NOT_NEGATIVE
        yield f"{section}.{name}.cv", file, rows, ("cv",), Domain(0, MAX_CV, excludes_lower=True)
    for name, composition in settings.compositions.items():
        rows = tables[composition.file]
        yield f"compositions.{name}.observed", composition.file, rows, tuple(rows.columns[3:]), NOT_NEGATIVE
        yield f"compositions.{name}.n", composition.file, rows, ("n",), NOT_NEGATIVE
    for file in files.with_ages:
        for column in tables[file].columns.drop(["year", "age"], errors="ignore"):
            yield f"at_age.{column}", file, tables[file], (column,), NOT_NEGATIVE
