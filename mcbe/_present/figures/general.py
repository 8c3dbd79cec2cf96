"""Figures that draw any table: as lines, as a stack, as a timeline or as many small panels."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from mcbe._present.figures import style

_MOST_LABELS = 6
"""How many ordered layers, such as ages, the legend names."""
_GAP_ACROSS, _GAP_DOWN = 1.1, 1.3
"""The distance from one small panel to the next, in panels."""


@style.styled
def lines(title: str, x_label: str, y_label: str, table: pd.DataFrame, *, log: bool = False) -> Figure:
    """A line for each column."""
    axes = style.panel(title, x_label, y_label)
    for position, (label, column) in enumerate(table.items()):
        axes.plot(
            table.index, column.to_numpy(), label=style.named(str(label)), **style.series_style(position)
        )
    if log:
        formatter = axes.yaxis.get_major_formatter()
        axes.set_yscale("log")
        narrow = np.ptp(np.log10(axes.get_ylim())) < 2
        axes.yaxis.set(
            major_locator=LogLocator(subs=(1, 2, 5) if narrow else (1,), numticks=8),
            major_formatter=formatter,
            minor_locator=NullLocator(),
        )
    else:
        style.from_zero(axes)
    return style.finish(axes)


@style.styled
def stems(title: str, y_label: str, by_year: pd.Series) -> Figure:
    """Residuals, up and down from 0."""
    axes = style.panel(title, "Year", y_label)
    axes.axhline(0, color=style.GREY, linewidth=0.7)
    axes.vlines(by_year.index, 0, by_year, color=style.BLUE, linewidth=1)
    axes.plot(by_year.index, by_year.to_numpy(), "o", color=style.BLUE, markersize=3.5)
    return style.finish(axes)


@style.styled
def stacked(title: str, y_label: str, by_year: pd.DataFrame) -> Figure:
    """A layer for each column, the first at the bottom. Columns of ages shade from dark to light."""
    axes, n_layers = style.panel(title, "Year", y_label), by_year.shape[1]
    edges = np.repeat([*(by_year.index - 0.5), by_year.index[-1] + 0.5], 2)[1:-1]
    tops = np.repeat(np.cumsum([np.zeros(len(by_year)), *by_year.to_numpy().T], axis=0), 2, axis=1)
    outlines = [np.c_[[*edges, *edges[::-1]], [*tops[k], *tops[k + 1, ::-1]]] for k in range(n_layers)]
    if by_year.columns.name == "age":
        # The young are the most, so they get most of the range of colours.
        colours = list(colormaps["viridis"](np.linspace(0, 1, n_layers) ** 0.7))
        listed = np.unique(np.linspace(0, 1, _MOST_LABELS) ** 1.6 * (n_layers - 1) // 1).astype(int)
        labels = {k: f"Age {by_year.columns[k]}{'+' * int(k == n_layers - 1)}" for k in listed}
    else:
        colours = [style.fill_colour(position) for position in range(n_layers)]
        labels = {k: style.named(str(name)) for k, name in enumerate(by_year.columns)}
    axes.add_collection(PolyCollection(outlines, facecolors=colours, edgecolors="white", linewidths=0.2))
    for k, label in labels.items():
        axes.fill([], [], color=colours[k], label=label)
    axes.set_xlim(edges[0], edges[-1])
    style.from_zero(axes)
    return style.finish(axes)


@style.styled
def timeline(title: str, years: pd.DataFrame) -> Figure:
    """A row of marks for each `series`, at its `year`s, coloured by `kind`."""
    axes = style.panel(title, "Year", "")
    rows = years.groupby(["kind", "series"], sort=False).ngroup()
    style.categories(axes, years.drop_duplicates(["kind", "series"])["series"], compact=True)
    size = min(5.5, 200 / (np.ptp(years["year"]) + 1))
    for position, (kind, own) in enumerate(years.groupby("kind", sort=False)):
        look = {
            "color": style.series_style(position)["color"],
            "markersize": max(size, 3),
            "markeredgewidth": 0,
        }
        axes.plot(own["year"], rows[own.index], "sDo^v"[position % 5], label=kind, **look)
    return style.finish(axes)


@style.styled
def small_panels(title: str, x_label: str, panels: Mapping[str, pd.DataFrame], columns: int) -> Figure:
    """Many small panels on the same scales, each with `observed` shares as bars and `predicted` as a line.

    The panels are drawn side by side in one pair of axes, as dozens of real ones would take seconds.
    """
    axes, bins = (
        style.panel(title, x_label, "Share of fish (proportion)"),
        next(iter(panels.values())).index.to_numpy(),
    )
    columns = min(columns, len(panels))
    rows = math.ceil(len(panels) / columns)
    half = np.diff(bins).min() / 2 if len(bins) > 1 else 0.5
    edges = np.array([bins[0] - half, *(bins[1:] + bins[:-1]) / 2, bins[-1] + half])
    top = max(float(panel[["observed", "predicted"]].to_numpy().max()) for panel in panels.values())

    def across(values: np.ndarray, column: int) -> np.ndarray:
        return column * _GAP_ACROSS + (values - edges[0]) / np.ptp(edges)

    bars, curves, frames = [], [], []
    for position, (label, panel) in enumerate(panels.items()):
        row, column = divmod(position, columns)
        left, floor = column * _GAP_ACROSS, -row * _GAP_DOWN
        heights = np.array([0, *np.repeat(panel["observed"].to_numpy(), 2), 0])
        bars.append(np.c_[across(np.repeat(edges, 2), column), floor + heights / top])
        curves.append(np.c_[across(bins, column), floor + panel["predicted"].to_numpy() / top])
        frames.append([(left, floor + 1), (left, floor), (left + 1, floor)])
        axes.text(left + 1, floor + 1.2, label, ha="right", va="top", fontsize=9, in_layout=False)
    axes.add_collection(PolyCollection(bars, facecolors="#C4C4C4", linewidths=0))
    axes.add_collection(LineCollection(frames, colors=style.GREY, linewidths=0.6))
    axes.add_collection(LineCollection(curves, colors=style.BLUE, linewidths=1.2))
    axes.fill([], [], color="#C4C4C4", label="Observed")
    axes.plot([], [], label="Predicted", **style.MEDIAN)

    for count in range(max(8 // columns, 3), 10):  # A scale needs two marks.
        locator = MaxNLocator(count, steps=[1, 2, 4, 5, 10], integer=bool((bins % 1 == 0).all()))
        marks = np.array(locator.tick_values(*edges[[0, -1]]))
        marks = marks[(marks >= edges[0]) & (marks <= edges[-1] - 0.1 * np.ptp(edges) * (columns > 1))]
        if len(marks) > 1:
            break
    marks = marks[[0, -1]] if columns > 2 and len(marks) > 2 else marks
    levels = np.array(MaxNLocator(4 if rows < 3 else 2, steps=[1, 2, 4, 5, 10]).tick_values(0, top))
    levels = levels[(levels <= top) & ((levels > 0) | (rows < 3))]
    for axis, values, places in (
        (axes.xaxis, marks, [across(marks, column) for column in range(columns)]),
        (axes.yaxis, levels, [levels / top - row * _GAP_DOWN for row in range(rows)]),
    ):
        texts = [f"{value:g}" for _ in places for value in values]
        axis.set_ticks(np.concatenate(places))
        axis.set_major_formatter(FuncFormatter(lambda _, k, texts=texts: texts[k or 0]))
    axes.tick_params(labelsize=9, length=2)
    axes.spines[:].set_visible(False)
    axes.set(xlim=(0, (columns - 1) * _GAP_ACROSS + 1), ylim=(-(rows - 1) * _GAP_DOWN, 1.2))
    figure = style.finish(axes)
    figure.set_figheight(max(figure.get_figheight(), 1.2 + 0.6 * rows))
    return figure
