"""A closed loop: one procedure's fan, the procedures together, yield against risk, and the phase plot."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from mcbe._ensemble.store.projections import YEAR
from mcbe._present.figures import style

_SINGLE_PATHS = 3
_MARKERS = "os^Dv<>P"


def _marker(position: int) -> dict[str, Any]:
    return {"color": style.series_style(position)["color"], "marker": _MARKERS[position % len(_MARKERS)]}


@style.styled
def fan(run: xr.Dataset, name: str, what: str) -> Figure:
    """The median and 5–95% band of one procedure's "ssb_status" or "landings", with a few single replicates."""
    array, years = run[name], run[YEAR]
    axes = style.panel(f"{run['procedure'].item()}: {what}", "Year", style.axis_label(array))
    style.fan(axes, years, *np.quantile(array, (0.05, 0.5, 0.95), axis=0))
    axes.collections[-1].set_label("5–95% of replicates")
    paths = axes.plot(years, array[:_SINGLE_PATHS].T, color=style.GREY, linewidth=0.7)
    paths[0].set_label("Single replicates")
    if name == "ssb_status":
        axes.axhline(1, label="Overfished below", **style.LIMIT)
    style.from_zero(axes)
    return style.finish(axes, columns=2)


@style.styled
def chances(happened: xr.DataArray, title: str) -> Figure:
    """A line for each procedure: the share of the replicates in which something happened, by year."""
    axes = style.panel(title, "Year", "Probability (%)")
    for position, line in enumerate(100 * happened.mean("replicate")):
        axes.plot(
            line[YEAR], line, label=style.named(line["procedure"].item()), **style.series_style(position)
        )
    axes.set_ylim(-2, 102)
    return style.finish(axes)


@style.styled
def yield_against_risk(scenario: xr.Dataset, metric: str, period: str, label: str, accepted: float) -> Figure:
    """Each procedure's mean landings against one of its risks, with two Monte Carlo errors either way."""
    units = scenario["landings"].attrs["units"]
    axes = style.panel("Yield against risk", f"{label} (%)", f"Mean landings ({units})")
    risks, yields = scenario.sel(metric=metric, period=period), scenario.sel(metric="landings", period="all")
    for k, name in enumerate(scenario["procedure"].values):
        x, y = 100 * risks["value"].values[k], yields["value"].values[k]
        errors = np.nan_to_num([2 * yields["error"].values[k], 200 * risks["error"].values[k]])
        axes.errorbar(x, y, *errors, linestyle="none", label=style.named(name), clip_on=False, **_marker(k))
    axes.axvline(100 * accepted, label="Accepted risk", **style.LIMIT)
    style.from_zero(axes)
    return style.finish(axes)


@style.styled
def phase(scenario: xr.Dataset) -> Figure:
    """Where each procedure leaves the stock in the last year: the median, and the 5–95% range each way."""
    last = scenario.isel({YEAR: -1})
    labels = (last[name].attrs["long_name"] for name in ("ssb_status", "f_status"))
    axes = style.panel(f"Status in {int(last[YEAR])}", *labels)
    for k, name in enumerate(last["procedure"].values):
        x, y = (np.quantile(last[status][k], (0.05, 0.5, 0.95)) for status in ("ssb_status", "f_status"))
        axes.errorbar(
            x[1],
            y[1],
            np.diff(y)[:, None],
            np.diff(x)[:, None],
            linestyle="none",
            label=style.named(name),
            **_marker(k),
        )
    axes.axhline(1, **style.LIMIT)
    axes.axvline(1, **style.LIMIT)
    axes.set_xlim(left=0)
    # A collapsed stock is fished at the highest F, whose bar would flatten all the rest.
    axes.set_ylim(
        -0.05, min(axes.get_ylim()[1], 3 * max(float(last["f_status"].median("replicate").max()), 1))
    )
    return style.finish(axes)
