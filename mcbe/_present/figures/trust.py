"""Figures of whether the intervals, the predictions and the chains can be trusted."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from mcbe._models.status import STATUS
from mcbe._present.figures import style
from mcbe._results.analysis.estimates import Z_95
from mcbe._results.analysis.quantities import quantity

_MARKERS = "os^Dv<>"


def _look(position: int) -> dict[str, Any]:
    return {"color": style.series_style(position)["color"], "marker": _MARKERS[position % len(_MARKERS)]}


@style.styled
def coverage(intervals: pd.DataFrame, chances: pd.DataFrame, base: xr.Dataset) -> Figure:
    """What each method claims against what was so: for the intervals of status, and the chance of overfishing."""
    figure = style.new_figure((style.PANEL_SIZE[0], 7.6))
    *above, last = figure.subplots(3)
    methods, claimed = list(dict.fromkeys(intervals["method"])), np.linspace(0.4, 1, 61)
    for axes, name in zip(above, STATUS, strict=True):
        rows = intervals[intervals["quantity"] == name]
        title = f"Intervals of {quantity(base, name).attrs['long_name']}"
        style.panel(title, "Claimed to hold the truth (%)", "Held it (% of stocks)", axes)
        margin = Z_95 * np.sqrt(claimed * (1 - claimed) / max([1, *rows["stocks"]]))
        band = 100 * (claimed - margin), 100 * (claimed + margin)
        axes.fill_between(
            100 * claimed, *band, color=style.GREY, alpha=0.2, linewidth=0, label="Within chance"
        )
        for position, method in enumerate(methods):
            own = rows[rows["method"] == method]
            axes.plot(100 * own["level"], 100 * own["covered"], label=method, linewidth=1, **_look(position))
        axes.plot([40, 100], [40, 100], label="As claimed", **style.BASE)
        axes.set(xlim=(40, 100), ylim=(0, 105))
    style.panel("Chance of overfishing", "Stated chance (%)", "It was so (% of stocks)", last)
    for position, method in enumerate(methods):
        own = chances[(chances["method"] == method) & (chances["event"] == "overfishing")]
        sizes = 8 + 150 * own["stocks"] / own["stocks"].sum()
        last.scatter(100 * own["stated"], 100 * own["happened"], sizes, alpha=0.8, **_look(position))
    last.plot([0, 100], [0, 100], **style.BASE)
    figure.legend(*above[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


@style.styled
def hindcast(predictions: pd.DataFrame) -> Figure:
    axes = style.panel(
        "Predicting the next year's index", "Miss of the last value (log)", "Miss of the model (log)"
    )
    misses = abs(np.log(predictions[["naive", "predicted"]].div(predictions["observed"], axis=0)))
    if not len(misses):
        style.explain(axes, "No index was predicted.")
        return style.finish(axes)
    for position, (name, own) in enumerate(misses.groupby(predictions["prediction_series"])):
        axes.plot(own["naive"], own["predicted"], linestyle="", label=style.named(name), **_look(position))
    reach = 1.08 * misses.max(axis=None) or 1
    axes.plot([0, reach], [0, reach], label="Below this the model wins", **style.BASE)
    axes.set(xlim=(0, reach), ylim=(0, reach))
    return style.finish(axes, columns=2)


@style.styled
def chains(trials: xr.Dataset) -> Figure:
    """A figure of whether the chains were long enough.

    Chains that were long enough end as far from their optima as they were halfway.
    """
    axes = style.panel(
        "Had the chains settled?", "Halfway: objective above the optimum", "At the end (objective)"
    )
    optimum, *later = trials["chain"].sel(chain_result="objective").dropna("trial").values.T
    if not optimum.size:
        style.explain(axes, "No chain was run.")
        return style.finish(axes)
    halfway, end = (np.quantile(values - optimum, np.linspace(0.01, 0.99, 99)) for values in later)
    axes.plot(halfway, end, ".", color=style.BLUE, label="Percentiles of the trials")
    axes.axline((halfway[0], halfway[0]), slope=1, label="Settled", **style.BASE)
    return style.finish(axes)
