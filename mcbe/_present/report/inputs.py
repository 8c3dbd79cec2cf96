"""What went into the assessment: its data and the fish's life history."""

from collections.abc import Iterator

import pandas as pd

from mcbe._ensemble.store.read import Store
from mcbe._present import grids
from mcbe._present.figures import curves, general
from mcbe._present.parts import Chart, Part, Section, Table
from mcbe._results.analysis.base_run import schedules_of
from mcbe._results.analysis.data import fitted_series, sample_sizes

_KINDS = {
    "landings": "Landings",
    "discards": "Dead discards",
    "index": "Indices",
    "age": "Ages",
    "length": "Lengths",
}
_DRAWN = {
    "mean_length": "Length",
    "weight": "Weight",
    "reproductive_output": "Reproductive output",
    "natural_mortality": "Natural mortality",
}


def _beside(rows: pd.DataFrame, titles: dict[str, str]) -> pd.DataFrame:
    """A table by year, with each series' columns together. A title may name the `series` and its `units`."""
    columns = [
        own.set_index("year")[column].rename(title.format(series=name, units=own.iloc[0].get("units")))
        for name, own in rows.groupby("series", sort=False)
        for column, title in titles.items()
        if own[column].notna().any()
    ]
    return pd.concat(columns, axis=1).sort_index()


def _data_tables(series: pd.DataFrame, sizes: pd.DataFrame) -> Iterator[Table]:
    for kind, rows in series.groupby("kind", sort=False):
        titles = {"observed": "{series}" if kind == "index" else "{series} ({units})", "cv": "{series} CV"}
        caption = f"{_KINDS[kind]} as fitted{', with their CVs' * bool(rows['cv'].notna().any())}"
        yield grids.grid(f"data {kind}", caption, _beside(rows, titles), digits=6)
    for kind, rows in sizes.groupby("kind", sort=False):
        caption = f"Sample sizes of the fitted {kind}s: n in the likelihood (usually trips), and fish"
        yield grids.grid(
            f"data {kind} samples", caption, _beside(rows, {"n": "{series} n", "fish": "{series} fish"})
        )


def data(store: Store) -> Section | None:
    series, sizes = fitted_series(store), sample_sizes(store)
    if series.empty and sizes.empty:
        return None
    years = pd.concat(
        [rows[["kind", "series", "year"]] for rows in (series, sizes) if len(rows)], ignore_index=True
    )
    chart = general.timeline("Data by year", years.assign(kind=years["kind"].map(_KINDS)))
    return Section(
        "The data", [Chart("data", chart, "The years that each series has."), *_data_tables(series, sizes)]
    )


def life_history(store: Store) -> Section | None:
    if not (schedules := schedules_of(store)):
        return None
    base, by_year = store.base.dataset, schedules.life_history
    last, year = by_year.isel(year=-1, drop=True), int(by_year["year"][-1])
    text = "How a fish grows, matures and dies. A curve has a band if the trials differ in it."
    if any((array != last[name]).any() for name, array in by_year.items()):
        text += f" Life history changes over the years: the table is for {year}, and the exported one has every year."
        text += " Weight, output and M are drawn as the benchmarks use them."
    shown = {name: base[name] for name in _DRAWN if name in base}
    if "length" in last:
        shown = {"mean_length": last["length"].rename("mean_length")} | shown
    parts: list[Part] = [text]
    parts += [
        Chart(f"life history {name}", curves.at_age(store.kept, own, _DRAWN[name]))
        for name, own in shown.items()
    ]
    shares = {
        grids.title_of(last[name]): last[name].to_series()
        for name in ("maturity", "male_maturity", "share_female")
        if name in last
    }
    if (table := pd.DataFrame(shares)).nunique().max() > 1:
        figure = general.lines("Maturity and sex at age", "Age (years)", "Share of fish (proportion)", table)
        parts.append(Chart("life history maturity", figure))
    parts.append(grids.side_by_side("life history", "Life history at age", last))
    return Section("Life history", parts)
