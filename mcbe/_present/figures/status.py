"""Stock status at a glance."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mcbe._ensemble.store.read import Store
from mcbe._models.status import STATUS
from mcbe._paths import writing
from mcbe._present.figures import style
from mcbe._present.figures.densities import density, visible_range
from mcbe._results.analysis.design import deal
from mcbe._results.analysis.quantities import kept_only, quantity
from mcbe._results.analysis.status import probabilities, status_design, status_values
from mcbe._wording import counted, format_percent

_MOST_DOTS = 5000
_CORNERS = {
    "both": ("Both", 0, 1),
    "overfishing only": ("Overfishing only", 1, 1),
    "overfished only": ("Overfished only", 0, 0),
    "neither": ("Neither", 1, 0),
}


@style.styled
def phase(trials: xr.Dataset, base: xr.Dataset | None = None, *, axes: Axes | None = None) -> Figure:
    """Draw each trial's stock status against its fishing status, with the share of trials in each quadrant.

    Parameters
    ----------
    trials
        The kept trials, from `mcbe.open`.
    base
        The store's group `base`, to show the base fit too.
    axes
        Matplotlib axes to draw in. By default the figure is new.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = figures.phase(trials, base)
    """
    f_label, ssb_label = (style.axis_label(quantity(trials, name)) for name in STATUS)
    axes = style.panel("Overfished, overfishing or both?", ssb_label, f_label, axes)
    f, ssb = status_values(trials)
    has_msst = np.isfinite(ssb)
    f, ssb, design = f[has_msst], ssb[has_msst], status_design(trials)[has_msst]
    if not f.size:
        style.explain(
            axes, "No kept trial has both ratios." if trials.sizes["trial"] else "No trial was kept."
        )
        return style.finish(axes)
    dots = {"markersize": 3, "alpha": 0.35} if f.size > 1000 else {"markersize": 5, "alpha": 0.6}
    dealt = slice(_MOST_DOTS) if design.weights is None else deal(min(f.size, _MOST_DOTS), f.size, 0, design)
    shown = ssb[dealt], f[dealt]
    axes.plot(*shown, ".", color=style.BLUE, markeredgewidth=0, rasterized=True, **dots)  # type: ignore[arg-type]
    axes.plot([], [], ".", color=style.BLUE, label="A trial")
    base_f, base_ssb = ([] if base is None else [float(base[name])] for name in STATUS)
    if base is not None:
        axes.plot(base_ssb, base_f, "D", color=style.INK, markeredgecolor="white", label="Base fit")
    axes.axvline(1, label="Limits", **style.LIMIT)
    axes.axhline(1, **style.LIMIT)
    right, top = visible_range(ssb, [2, *base_ssb])[1], visible_range(f, [1.8, *base_f])[1]
    axes.set(xlim=(0, right), ylim=(-0.2 * top, 1.2 * top))  # The margins hold the quadrants' labels.
    axes.set_yticks([tick for tick in axes.get_yticks() if 0 <= tick <= 1.2 * top])
    shares = probabilities(trials)
    for quadrant, (label, is_right, is_top) in _CORNERS.items():
        axes.text(
            0.98 if is_right else 0.02,
            0.99 if is_top else 0.02,
            f"{label}\n{format_percent(*shares.loc[quadrant])}",
            ha="right" if is_right else "left",
            va="top" if is_top else "bottom",
            transform=axes.transAxes,
            fontsize=9,
            bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1},
        )
    return style.finish(axes)


@style.styled
def status(trials: xr.Dataset, base: xr.Dataset | None = None) -> Figure:
    """Draw the distributions of the two status ratios beside the phase plot.

    Parameters
    ----------
    trials
        The kept trials, from `mcbe.open`.
    base
        The store's group `base`, to show the base fit too.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = figures.status(trials, base)
    """
    trials = kept_only(trials)
    description = style.fitted(trials.attrs.get("description", ""), 165, 6)
    below = 1.1 + 0.16 * description.count(
        "\n"
    )  # In inches: the axes' labels, the legends and the description.
    figure = style.new_figure((12, height := below + 3.4))
    # Every run draws this, and finding places for the panels and legends would take longer than the drawing.
    figure.set_layout_engine(None)
    margins = {
        "left": 0.06,
        "right": 0.985,
        "wspace": 0.25,
        "bottom": below / height,
        "top": 1 - 0.6 / height,
    }
    stock, fishing, both = figure.subplots(1, 3, gridspec_kw=margins)
    density(trials, "ssb_status", base, axes=stock)
    density(trials, "f_status", base, axes=fishing)
    phase(trials, base, axes=both)
    for axes in (stock, fishing):
        if axes.lines:
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=3)
    name = style.fitted(trials.attrs.get("name", "Stock"), 75, 1)
    title = f"{name}: status in {counted(trials.sizes['trial'], 'kept trial')}"
    figure.suptitle(title, x=0.005, y=0.99, ha="left", fontsize=13, fontweight="bold")
    figure.supxlabel(description, x=0.005, ha="left", fontsize=9, color=style.GREY)
    return figure


def save_status_figure(store: Store, path: Path) -> None:
    """Saves a store's status figure as PNG."""
    with writing(path):
        path.write_bytes(style.render(status(store.kept, store.base.dataset), "png"))


@style.styled
def phase_path(base: xr.Dataset) -> Figure:
    """The base fit's way through the phase plot, year by year."""
    ssb, f = (quantity(base, f"{name}_by_year") for name in reversed(STATUS))
    axes = style.panel("The base fit's path", style.axis_label(ssb), style.axis_label(f))
    axes.axvline(1, label="Limits", **style.LIMIT)
    axes.axhline(1, **style.LIMIT)
    axes.plot(ssb, f, ".-", color=style.BLUE, linewidth=0.8, markersize=4, label="Each year")
    years = base["year"].to_numpy()
    for end, marker, colour in ((0, "o", "white"), (-1, "D", style.INK)):
        axes.plot(ssb[end], f[end], marker, color=colour, markeredgecolor=style.INK, label=str(years[end]))
    axes.set(xlim=(0, None), ylim=(0, None))
    places = np.c_[ssb / axes.get_xlim()[1], f / axes.get_ylim()[1]]
    taken = [places[0], places[-1]]
    for k in np.flatnonzero(years % 10 == 0):
        if all((abs(places[k] - other) > (0.12, 0.07)).any() for other in taken):
            taken.append(places[k])
            axes.plot(ssb[k], f[k], ".", color=style.INK)
            axes.annotate(str(years[k]), (ssb[k], f[k]), (3, 3), textcoords="offset points", size=9)
    return style.finish(axes, columns=4)
