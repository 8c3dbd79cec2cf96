"""Figures of several fits at once: their time series laid over each other, and the steps of a bridge."""

from collections.abc import Sequence

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from mcbe._present.figures import style


@style.styled
def overlay(series: xr.DataArray, units: str, labels: Sequence[str], is_bridge: bool = False) -> Figure:
    """A line for each fit. A bridge's ends stand out, and the steps between them darken in their order."""
    title = series.attrs["long_name"]
    axes = style.panel(title, "Year", f"{title} ({units.replace(' (', ', ').replace(')', '')})")
    last = len(labels) - 1
    for position, (line, label) in enumerate(zip(series.values, labels, strict=True)):
        look = {"linewidth": 1.5, **style.series_style(position)}
        if is_bridge and position in (0, last):
            look = {
                "linewidth": 2,
                "zorder": 3,
                **(style.BASE if position == 0 else {"color": style.VERMILION}),
            }
        elif is_bridge:
            look = {"linewidth": 0.9, "color": mpl.colormaps["Blues"](0.35 + 0.65 * position / last)}
        if np.isfinite(line).any():
            axes.plot(series["year"], line, label=style.named(label), **look)
    if units == "ratio":
        axes.axhline(1, color=style.GREY, linewidth=0.8)
    style.from_zero(axes)
    return style.finish(axes, columns=6)


@style.styled
def moves(title: str, steps: Sequence[str], in_order: xr.DataArray, alone: xr.DataArray) -> Figure:
    """A bar for each step's relative change in one result, and a mark for the change that it makes alone."""
    axes = style.panel(title, "Change from the step before (%)", "")
    rows = style.categories(axes, steps, compact=True)
    numbered = [
        f"{number}. {label.get_text()}" for number, label in enumerate(axes.get_yticklabels(), start=1)
    ]
    axes.set_yticks(rows, numbered, fontsize=9)
    axes.barh(rows, 100 * in_order, height=0.65, color=style.SKY, label="In this order")
    if alone.notnull().any():
        axes.plot(100 * alone, rows, "D", color=style.INK, markersize=3.5, label="Taken alone")
    axes.axvline(0, color=style.GREY, linewidth=0.8)
    axes.use_sticky_edges = False
    return style.finish(axes)
