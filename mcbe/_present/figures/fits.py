"""How well the base fit matches its data."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from mcbe._assessment.findings import listed, suggestion
from mcbe._errors import InputError
from mcbe._present.figures import style
from mcbe._results.analysis import residuals
from mcbe._results.analysis.estimates import Z_95

BINS = {"age": "Age (years)", "length": "Length (units of the data)"}
_LARGEST_BUBBLE = 4
"""The largest residual drawn, in standard deviations. One stray fish could otherwise cover the rest."""


def _chosen(table: pd.DataFrame, series: str) -> pd.DataFrame:
    if series not in (known := table["series"].unique().tolist()):
        raise InputError(f"{series!r} is not among the fitted data; {suggestion(series, known)}")
    return table[table["series"] == series]


@style.styled
def series_fit(base: xr.Dataset, series: str, kind: str | None = None) -> Figure:
    """Draw a fleet's or an index's data and predictions, above their residuals.

    Parameters
    ----------
    base
        The store's group `base`.
    series
        The name of the fleet or index.
    kind
        "landings", "discards" or "index". It is needed only where a fleet and an index share a name.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = figures.series_fit(base, "longline", "landings")
    """
    table = residuals.series_residuals(base)
    rows = _chosen(table, series)
    kinds = rows["kind"].unique().tolist()
    if kind not in kinds and (kind is not None or len(kinds) > 1):
        raise InputError(f"give the kind of {series!r}: {listed(kinds)}")
    rows = rows[rows["kind"] == (kind or kinds[0])]
    word, units = (
        rows["kind"].iloc[0].replace("discards", "dead discards").capitalize(),
        rows["units"].iloc[0],
    )
    figure = style.new_figure((style.PANEL_SIZE[0], 4.1))
    above, below = figure.subplots(2, sharex=True, height_ratios=[2.4, 1])
    style.panel(f"{word}: {series}", "", f"{word} ({units})", above)
    style.panel("", "Year", "Log residual", below)
    reach = np.exp(Z_95 * rows["log_sd"])
    above.vlines(rows["year"], rows["observed"] / reach, rows["observed"] * reach, color=style.GREY, lw=0.7)
    observed = "Observed, with 95% range" if reach.notna().any() else "Observed"
    above.plot(rows["year"], rows["observed"], "o", color=style.INK, markersize=3, label=observed)
    every_year = rows.set_index("year")["predicted"].reindex(
        range(rows["year"].min(), rows["year"].max() + 1)
    )
    above.plot(every_year, marker="_", markersize=4, label="Predicted", **style.MEDIAN)
    style.from_zero(above)
    below.axhline(0, color=style.GREY, linewidth=0.7)
    below.vlines(rows["year"], 0, rows["residual"], color=style.BLUE, linewidth=2)
    # The scale of the data's own error keeps a near-exact fit from looking poor.
    extent = 1.15 * np.nanmax([*rows["residual"].abs(), *rows["log_sd"].nsmallest(1), 0.01])
    below.set_ylim(-extent, extent)
    below.locator_params(axis="y", nbins=3)
    figure.legend(loc="outside lower center", ncols=2)
    return figure


@style.styled
def composition_fit(base: xr.Dataset, series: str, year: int | None = None) -> Figure:
    """Draw the observed and predicted proportions at age or length.

    Parameters
    ----------
    base
        The store's group `base`.
    series
        The name of the composition.
    year
        By default all years are pooled, weighted by their sample sizes.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> series = str(base["cell_series"].values[0])
    >>> figure = figures.composition_fit(base, series)
    """
    rows = _chosen(residuals.composition_residuals(base), series)
    if year is not None:
        if year not in (years := rows["year"].unique().tolist()):
            raise InputError(f"{series!r} was not fitted in {year}; its years are {listed(years)}")
        rows = rows[rows["year"] == year]
    pooled, kind = residuals.pooled(rows), rows["kind"].iloc[0]
    title = f"{kind.capitalize()}s: {series}, {year or 'all years'}"
    axes = style.panel(title, BINS[kind], "Share of fish (proportion)")
    bars = {"step": "mid", "color": style.GREY, "alpha": 0.35, "linewidth": 0}
    axes.fill_between(pooled.index, pooled["observed"], label="Observed", **bars)  # type: ignore[arg-type]
    axes.plot(pooled["predicted"], marker=".", label="Predicted", **style.MEDIAN)
    style.from_zero(axes)
    return style.finish(axes)


@style.styled
def composition_residuals(base: xr.Dataset, series: str) -> Figure:
    """Draw a composition's Pearson residuals by year and bin, as bubbles.

    Parameters
    ----------
    base
        The store's group `base`.
    series
        The name of the composition.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> series = str(base["cell_series"].values[0])
    >>> figure = figures.composition_residuals(base, series)
    """
    rows = _chosen(residuals.composition_residuals(base), series)
    return bubbles(f"Residuals: {series}", BINS[rows["kind"].iloc[0]], rows)


@style.styled
def bubbles(title: str, y_label: str, rows: pd.DataFrame) -> Figure:
    """One composition's `residual` by `year` and `bin`."""
    axes = style.panel(title, "Year", y_label)
    spacing = min(230 / (np.ptp(rows["year"]) + 1), 150 / rows["bin"].nunique(), 9)
    area = (1.6 * spacing) ** 2 / _LARGEST_BUBBLE
    kinds = (
        ("More than predicted", rows["residual"] > 0, style.BLUE, style.BLUE),
        ("Fewer (both 2 SD)", rows["residual"] < 0, "none", style.VERMILION),
    )
    for label, chosen, face, edge in kinds:
        look = {"facecolors": face, "edgecolors": edge, "linewidths": 0.6, "alpha": 0.75}
        sizes = area * rows["residual"][chosen].abs().clip(upper=_LARGEST_BUBBLE)
        axes.scatter(rows["year"][chosen], rows["bin"][chosen], sizes, rasterized=True, **look)  # type: ignore[arg-type]
        axes.scatter([], [], 2 * area, label=label, **look)  # type: ignore[arg-type]
    axes.set_xlim(rows["year"].min() - 1, rows["year"].max() + 1)
    return style.finish(axes, columns=2)


@style.styled
def parameter_ranges(table: pd.DataFrame) -> Figure:
    """A figure of each estimate between its bounds. Rows with one label, such as a fleet's yearly F, share a line."""
    axes = style.panel("Parameters", "Lower to upper bound (%)", "")
    places = (
        table[["start", "estimate"]].sub(table["lower"], axis=0).div(table["upper"] - table["lower"], axis=0)
    )
    rows, labels = pd.factorize(table.index)
    axes.hlines(style.categories(axes, labels, compact=True), 0, 100, color="#CCCCCC", linewidth=0.8)
    is_single = ~table.index.duplicated(keep=False)
    for label, column, chosen, look in (
        ("Start", "start", is_single, {"marker": "o", "color": style.INK, "fillstyle": "none"}),
        ("Estimate", "estimate", is_single, {"marker": "o", "color": style.BLUE, "markersize": 4}),
        ("By year or age", "estimate", ~is_single, {"marker": "|", "color": style.BLUE, "alpha": 0.6}),
    ):
        if chosen.any():
            axes.plot(
                100 * places[column][chosen].to_numpy(), rows[chosen], linestyle="", label=label, **look
            )
    axes.set(xlim=(-4, 104), xticks=[0, 50, 100])
    return style.finish(axes)
