"""The rows of an extended assessment that wait for their data."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from mcbe._assessment.inputs import Block, Inputs
from mcbe._assessment.schema.awaited import Awaited
from mcbe._assessment.tables.coverage import spans
from mcbe._assessment.tables.spec import Sheet, TableSpec


def block_of(inputs: Inputs, series: str) -> Block | None:
    """The cells that hold a series such as "fleets.trawl" or "at_age.weight"; None if there is no such series."""
    return inputs.blocks.get(f"{series}.observed") or inputs.blocks.get(series)


def years_with_data(inputs: Inputs, series: str) -> list[int]:
    block = block_of(inputs, series)
    if block is None or block.years is None:
        return []
    return np.unique(block.years[~np.isnan(inputs.values[block.slots]).all(axis=1)]).tolist()


def by_file(inputs: Inputs, years: Mapping[str, Collection[int]]) -> dict[str, str]:
    """The series of each table and their years in words, as in "trawl and pots 2023-2025; line 2024"."""
    names: dict[str, dict[str, list[str]]] = {}
    for series, wanted in years.items():
        if wanted and (block := block_of(inputs, series)):
            names.setdefault(block.file, {}).setdefault(spans(wanted), []).append(series.partition(".")[2])
    return {
        file: "; ".join(f"{', '.join(group)} in {when}" for when, group in groups.items())
        for file, groups in names.items()
    }


def awaited_cautions(awaited: Awaited | None, inputs: Inputs, last_year: int) -> Iterator[str]:
    empty = {
        series: {year for year in years if year <= last_year} - set(years_with_data(inputs, series))
        for series, years in (awaited.years if awaited else {}).items()
    }
    for file, rows in by_file(inputs, empty).items():
        yield (
            f"{file} still awaits data: {rows}. Fill in those rows or, where no data will come, "
            "take the year off [awaited] in assessment.toml."
        )


def with_empty_rows(
    tables: Mapping[str, pd.DataFrame], inputs: Inputs, awaited: Awaited
) -> dict[str, pd.DataFrame]:
    """The tables with a row to fill in for each awaited value, below the last row of its series."""
    extended = dict(tables)
    for series, years in awaited.years.items():
        block = block_of(inputs, series)
        assert block is not None and block.years is not None
        own = tables[block.file].loc[block.rows]
        keys = own.columns.intersection(["fleet", "index", "year", "age"])
        last_rows = own.loc[own["year"] == own["year"].max(), keys]
        # Their index puts them behind their series.
        empty = [last_rows.assign(year=year).set_axis([own.index[-1]] * len(last_rows)) for year in years]
        table = pd.concat([extended[block.file], *empty]).drop_duplicates(keys)
        extended[block.file] = table.sort_index(kind="stable")
    return extended


def ignoring_empty_rows(spec: TableSpec, awaited: Awaited | None) -> TableSpec:
    """The table's description, relaxed so that its series may end in rows that are still empty."""
    if awaited is None or "year" not in spec.keys:
        return spec
    years = {year for listed in awaited.years.values() for year in listed}

    def check(sheet: Sheet) -> None:
        frame = sheet.frame
        is_empty = frame.drop(columns=list(spec.keys)).isna().all(axis=1) & frame["year"].isin(years)
        if spec.text_key:  # An empty row within a series is a missing value.
            is_empty &= frame["year"] > frame["year"].mask(is_empty).groupby(frame[spec.keys[0]]).transform(
                "max"
            )
        sheet.frame = frame[~is_empty].copy()
        spec.check(sheet)

    return replace(spec, check=check)
