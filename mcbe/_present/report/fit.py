"""The sections for reviewers of the model: its parameters and its fit to the data."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from mcbe._ensemble.store.read import Store
from mcbe._models.variables import is_by_year_or_age
from mcbe._present import grids
from mcbe._present.figures import curves, fits, general
from mcbe._present.parts import Chart, Folded, Part, Section, Table
from mcbe._present.report.answer import density_chart
from mcbe._present.summary import shown_benchmarks
from mcbe._present.weights import likelihood_table, weight_tables
from mcbe._results.analysis import base_run
from mcbe._results.analysis.estimates import varies
from mcbe._results.analysis.quantities import members, quantities
from mcbe._results.analysis.residuals import composition_residuals, pooled, series_residuals
from mcbe._results.analysis.status import describe
from mcbe._results.diagnostics.residuals import composition_residuals as one_step_residuals
from mcbe._results.diagnostics.tables import along

_KEY_QUANTITIES = ("r0", "steepness", "sigma_r", "m")
_MOST_RANGES, _MOST_YEARS, _MOST_PERIODS = 32, 40, 6
"""The most parameters, years and periods that one figure shows."""


def _main_parameters(store: Store) -> list[str]:
    """The parameters to list, without the hundreds that are by year or by age."""
    return [name for name in members(store.trials, "parameter") if not is_by_year_or_age(name)]


def _ranges(store: Store) -> Iterator[Chart]:
    table = base_run.parameter_ranges(store)
    table = table[(table["upper"] - table["lower"]).between(0, math.inf, inclusive="neither")]
    series = table.index.str.replace(r"\.\d+$", "", regex=True)
    labels = table.index.where(table["start"].notna(), series)
    figures = pd.factorize(labels)[0] * math.ceil(labels.nunique() / _MOST_RANGES) // max(labels.nunique(), 1)
    for number, rows in table.set_axis(labels).groupby(figures):
        caption = "An estimate at a bound, or still at its start, deserves a second look." * (number == 0)
        yield Chart(
            f"parameter ranges {number + 1}",
            fits.parameter_ranges(rows),
            caption,
            "Parameters between their bounds" + ", continued" * (number > 0),
        )


def parameters(store: Store) -> Section:
    kept, base, names = store.kept, store.base.dataset, _main_parameters(store)
    kept = kept.sel(parameter=names)
    kept = kept.assign(parameters=kept["parameters"].compute())  # Read once, not once for each parameter.
    key = quantities(kept, [name for name in _KEY_QUANTITIES if name in kept] or names)
    parts: list[Part] = [
        "How the model's main quantities vary over the kept trials, whether they are estimated or drawn.",
        *(density_chart(kept, name, base) for name in key if varies(key[name])),
    ]
    parts += _ranges(store)
    if names:
        table = describe(quantities(kept, names), quantities(base, names))
        shown = shown_benchmarks(table, {"median": "median", "se": "SE", "p05": "5%", "p95": "95%"})
        caption = "Estimated parameters, apart from those by year or by age"
        parts.append(Table("parameters", caption, table, shown.drop(columns="units"), folded=True))
    return Section("Parameters", parts)


def likelihood(store: Store) -> Section | None:
    if not (base := store.base.dataset).sizes.get("component"):
        return None
    text = (
        f"The base fit has {store.base.n_parameters:,} free parameters. It makes the objective, a sum of terms, as low "
        "as it can. A series' data weight sets how precise it is taken to be, and a multiplier scales its whole term."
    )
    if base.sizes.get("cell"):
        text += " The effective sample size is the number of independent fish that a year's sample counts as."
    return Section(
        "The likelihood and the data's weights", [text, likelihood_table(base), *weight_tables(base)]
    )


def selectivity(store: Store) -> Section | None:
    kept, base = store.kept, store.base.dataset
    if not (names := members(kept, "curve")):
        return None
    average = base_run.average_selectivity(base)
    lines = pd.DataFrame({array.attrs["long_name"]: array.to_series() for array in average.values()})
    figure = general.lines("Average selectivity", "Age (years)", "Selectivity (proportion)", lines)
    parts: list[Part] = [
        "How readily each fleet or survey catches fish of each age.",
        Chart(
            "average selectivity", figure, "The fleets at their current shares of F, as in the benchmarks."
        ),
        *(Chart(f"selectivity {name}", curves.selectivity(kept, name, base)) for name in names),
    ]
    if schedules := base_run.schedules_of(store):
        periods = base_run.selectivity_by_period(base, schedules)
        titles = [f"{name} ({kind}) {_span(*years)}" for kind, name, *years in periods.index]
        table = pd.concat([periods.set_axis(titles).T, lines.add_prefix("Average: ")], axis=1)
        caption = "Selectivity at age by fleet, index and period, and the averages that the benchmarks use"
        parts.append(grids.grid("selectivity at age", caption, table, alike=True))
    return Section("Selectivity", parts)


def _span(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}–{last}"


def _each_series(table: pd.DataFrame) -> list[tuple[str, str]]:
    return list(table[["kind", "series"]].drop_duplicates().itertuples(index=False))


def series(store: Store) -> Section | None:
    base = store.base.dataset
    if (table := series_residuals(base)).empty:
        return None
    return Section(
        "Fit to catches and indices",
        [
            "The base fit beside its data. An index tracks the stock's relative size. A long run of residuals on "
            "one side of zero means that the model misses a trend.",
            *(
                Chart(
                    f"fit {kind} {name}", fits.series_fit(base, name, kind), title=f"Fit to {name} ({kind})"
                )
                for kind, name in _each_series(table)
            ),
        ],
    )


def _by_period(name: str, bins: str, cells: pd.DataFrame, periods: pd.Index) -> Chart:
    kind, period = cells["kind"].iloc[0], periods.searchsorted(cells["year"], side="right")
    # Selectivity that changes every few years has no periods to speak of.
    if len(set(period)) > _MOST_PERIODS:
        period = np.zeros_like(period)
    panels = {
        _span(rows["year"].min(), rows["year"].max()): pooled(rows) for _, rows in cells.groupby(period)
    }
    figure = general.small_panels(f"{kind.capitalize()}s: {name}", bins, panels, 1 + (len(panels) > 2))
    return Chart(f"composition {name}", figure, title=f"Fit to {name}, pooled within periods of selectivity")


def _by_year(name: str, bins: str, cells: pd.DataFrame) -> Iterator[Chart]:
    kind, years = cells["kind"].iloc[0], list(cells.set_index("bin").groupby("year"))
    for chosen in np.array_split(range(len(years)), math.ceil(len(years) / _MOST_YEARS)):
        panels = {str(years[k][0]): years[k][1] for k in chosen}
        figure = general.small_panels(f"{kind.capitalize()}s by year: {name}", bins, panels, 4)
        yield Chart(
            f"composition {name} from {next(iter(panels))}",
            figure,
            title=f"Fit to {name} by year, {_span(years[chosen[0]][0], years[chosen[-1]][0])}",
        )


def compositions(store: Store) -> Section | None:
    base = store.base.dataset
    if not (schedules := base_run.schedules_of(store)) or not (
        one_step := one_step_residuals(base, store.origin.seed)
    ):
        return None
    residuals = along(one_step, "cell").rename(columns=lambda name: name.removeprefix("cell_"))
    parts: list[Part] = [
        "The ages and lengths of sampled fish beside the base fit's predictions, pooled within each period of "
        "selectivity. Then come the one-step-ahead residuals, which are standard normal if the model is right. A "
        "bubble's area is the size of the miss, up to 4 standard deviations (SD). Patches of one kind of bubble mean "
        "that the model misses a pattern."
    ]
    yearly: list[Part] = []
    for (kind, name), cells in composition_residuals(base).groupby(["kind", "series"], sort=False):
        bins = fits.BINS[kind]
        if kind == "length" and "length" in schedules.life_history:
            bins = grids.title_of(schedules.life_history["length"])
        periods = base_run.by_period(schedules.selectivity[kind, name]).index.get_level_values("first_year")
        parts.append(_by_period(name, bins, cells, periods))
        if len(own := residuals[residuals["series"] == name]):
            parts.append(
                Chart(f"composition residuals {name}", fits.bubbles(f"Residuals: {name}", bins, own))
            )
        yearly += _by_year(name, bins, cells)
    parts += [
        Folded("The fits year by year", yearly),
        Table("one step ahead residuals", "", residuals, on_page=False),
    ]
    return Section("Fit to ages and lengths", parts)
