"""Figures of the diagnostics. Each takes the child of `mcbe.diagnose`'s result that it draws."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from scipy.special import ndtri

from mcbe._models.status import STATUS
from mcbe._present.figures import style
from mcbe._results.analysis.quantities import quantity

_MOST_TERMS = 6


@style.styled
def refitted_series(refits: xr.Dataset, base: xr.Dataset, name: str) -> Figure:
    """A series in each sensitivity run or peel. Peels are shown over the last years, with a dot where each ends."""
    lines, own = quantity(refits.assign_attrs(base.attrs), name), quantity(base, name)
    dim = lines.dims[0]
    is_peel = dim == "last_year"
    years = base["year"][-(3 * refits.sizes[dim] + 5) :] if is_peel else base["year"]
    axes = style.panel(own.attrs["long_name"], "Year", style.axis_label(own))
    for position, label in enumerate(refits[dim].values):
        line, look = lines[position].sel(year=years), style.series_style(position)
        axes.plot(years, line, label=style.named(str(label)), linewidth=1.1, **look)
        if is_peel:
            axes.plot(label, line.sel(year=label), "o", color=look["color"], markersize=4)
    axes.plot(years, own.sel(year=years), label="Base fit", color=style.INK, linewidth=2)
    if name.startswith(STATUS):
        axes.axhline(1, label="Limit", color=style.GREY, linewidth=0.8)
    style.from_zero(axes)
    return style.finish(axes, columns=4)


@style.styled
def status_of_runs(runs: xr.Dataset, base: xr.Dataset) -> Figure:
    across, up = quantity(base, "ssb_status"), quantity(base, "f_status")
    axes = style.panel("Status in each run", style.axis_label(across), style.axis_label(up))
    axes.axhline(1, label="Limits", **style.LIMIT)
    axes.axvline(1, **style.LIMIT)
    axes.plot(runs["ssb_status"], runs["f_status"], "o", color=style.BLUE, markersize=4, label="Runs")
    axes.plot(across, up, "*", color=style.INK, markersize=10, label="Base fit")
    for name, *place in zip(*(runs[key].values for key in ("run", "ssb_status", "f_status")), strict=True):
        if np.isfinite(place).all():
            axes.annotate(style.fitted(name, 16, 1), tuple(place), (3, 3), textcoords="offset points", size=8)
    axes.margins(0.12)
    return style.finish(axes)


@style.styled
def profile(name: str, rows: pd.DataFrame, terms: pd.DataFrame) -> Figure:
    """A likelihood profile, with each term above its own lowest point. The most sensitive terms come first."""
    axes = style.panel(f"Profile of {name}", f"{name} (model's scale)", "Rise from the lowest (objective)")
    for position, (term, change) in enumerate(terms.iloc[:, :_MOST_TERMS].items()):
        axes.plot(change - change.min(), label=term, linewidth=1.1, **style.series_style(position))
    total = rows["change"] - rows["change"].min()
    axes.plot(rows["value"], total, label="Total", color=style.INK, linewidth=2, marker=".")
    axes.axhline(rows["interval_rise"].iloc[0], label="95% interval", color=style.GREY, linewidth=0.8)
    return style.finish(axes, columns=2)


@style.styled
def jitter(starts: xr.Dataset) -> Figure:
    axes = style.panel(
        "Where jittered starts ended", "Starts, best first (number)", "Change from base (objective)"
    )
    change = np.sort(starts["change"].values[starts["converged"].values])
    axes.plot(
        np.arange(len(change)) + 1, change, "o", color=style.BLUE, markersize=3, label="Converged starts"
    )
    axes.axhline(0, label="Base fit", **style.BASE)
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, -1), max(high, 1))
    return style.finish(axes)


@style.styled
def normal_quantiles(residuals: xr.Dataset, series: str) -> Figure:
    own = np.sort(residuals["residual"].values[residuals["cell_series"].values == series])
    expected = ndtri((np.arange(len(own)) + 0.5) / len(own))
    axes = style.panel(f"One-step-ahead residuals: {series}", "Normal quantile (SD)", "Residual (SD)")
    axes.plot(expected, own, ".", color=style.BLUE, markersize=3, label="Residuals", rasterized=True)
    axes.axline((0, 0), slope=1, label="Standard normal", **style.BASE)
    return style.finish(axes)


@style.styled
def catch_curves(curves: xr.Dataset, series: str) -> Figure:
    own = curves.isel(sample=curves["series"].values == series)
    axes = style.panel(f"Catch curves: {series}", "Year", "Total mortality, Z (per year)")
    look = {"color": style.GREY, "markersize": 3, "linewidth": 0.8}
    axes.errorbar(own["sample_year"], own["z"], own["z_error"], fmt="o", label="Observed ± SE", **look)  # type: ignore[arg-type]
    axes.plot(own["sample_year"], own["z_predicted"], marker=".", label="Predicted", **style.MEDIAN)
    return style.finish(axes)


@style.styled
def relative_errors(title: str, ratios: pd.DataFrame, reference: str) -> Figure:
    """A figure of how far replicates lie from the base fit. Each column of `ratios` is one quantity's."""
    axes = style.panel(title, f"Difference from the {reference} (%)", "")
    low, middle, high = (100 * (ratios.quantile(share) - 1) for share in (0.1, 0.5, 0.9))
    rows = style.categories(axes, ratios.columns)
    axes.hlines(rows, low, high, color=style.BLUE, alpha=0.4, linewidth=5, label="10–90%")
    axes.plot(middle, rows, "o", color=style.BLUE, label="Median")
    axes.axvline(0, label=reference.capitalize(), **style.BASE)
    return style.finish(axes)
