"""Quantities over the years, and estimates over the trials."""

import xarray as xr
from matplotlib.figure import Figure

from mcbe._models.status import STATUS
from mcbe._present.figures import style
from mcbe._results.analysis import status
from mcbe._results.analysis.estimates import Z_95
from mcbe._results.analysis.quantities import quantity


@style.styled
def time_series(trials: xr.Dataset, name: str, base: xr.Dataset | None = None) -> Figure:
    """Draw a time series as its median and 5–95% band.

    Parameters
    ----------
    trials
        The kept trials, from `mcbe.open`.
    name
        A series such as "ssb" or "recruits", or "ssb_status_by_year" or "f_status_by_year".
    base
        The store's group `base`, to show the base fit too.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = figures.time_series(trials, "ssb", base)
    """
    bands, series = status.bands(trials, name), quantity(trials, name)
    axes = style.panel(series.attrs["long_name"], "Year", style.axis_label(series))
    if bands["median"].notna().any():
        style.fan(axes, bands.index, bands["p05"], bands["median"], bands["p95"])
    if base is not None:
        axes.plot(base["year"], quantity(base, name), label="Base fit", **style.BASE)
    if name.startswith(STATUS):
        axes.axhline(1, label="Limit", **style.LIMIT)
    elif name == "ssb_ratio_by_year":
        axes.axhline(1, label="Rebuilt", **style.LIMIT)
    style.from_zero(axes)
    return style.finish(axes, columns=2 if name.endswith("_by_year") else 3)


@style.styled
def convergence(trials: xr.Dataset, medians: bool = False) -> Figure:
    """Draw how the estimates of status settle as trials are added.

    Parameters
    ----------
    trials
        The kept trials, from `mcbe.open`.
    medians
        Draws the two median ratios in place of the two probabilities.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = figures.convergence(trials)
    """
    table = status.convergence(trials)
    if medians:
        axes = style.panel("The medians as trials are added", "Kept trials (number)", "Median (ratio)")
        lines = {f"{name}_median": quantity(trials, name).attrs["long_name"] for name in reversed(STATUS)}
    else:
        axes = style.panel("The probabilities as trials are added", "Kept trials (number)", "Probability (%)")
        lines, table = {"p_overfished": "Overfished", "p_overfishing": "Overfishing"}, 100 * table
    if len(table) < 2:
        style.explain(axes, "This needs at least two kept trials.")
        return style.finish(axes)
    for position, (column, label) in enumerate(lines.items()):
        look, value, margin = style.series_style(position), table[column], Z_95 * table[f"{column}_error"]
        low, high = (value - margin).clip(lower=0), (value + margin).clip(upper=None if medians else 100)
        axes.plot(table.index, value, label=label, **look)
        axes.fill_between(table.index, low, high, color=look["color"], alpha=0.2, linewidth=0)
    axes.fill_between([], [], color=style.GREY, alpha=0.3, linewidth=0, label="95% margin")
    axes.set_xlim(0, None)
    return style.finish(axes)
