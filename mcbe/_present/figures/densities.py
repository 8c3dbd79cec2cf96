"""The distribution of one quantity over the trials."""

import math

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mcbe._ensemble.store.pooling import is_pooled
from mcbe._errors import InputError
from mcbe._models.protocol import Floats
from mcbe._models.status import STATUS
from mcbe._present.figures import style
from mcbe._results.analysis.density import density_of
from mcbe._results.analysis.design import Design, design_of
from mcbe._results.analysis.estimates import finite, share_of, varies
from mcbe._results.analysis.quantities import kept_only, quantity
from mcbe._wording import format_number, format_percent

_OVERFISHING, _OVERFISHED = STATUS
_BOUNDED_INPUTS = ("m", "steepness", "sigma_r")
"""Drawn or estimated within bounds, which their curves should not cross."""
_FEW_VALUES = 12
"""The most different values that are drawn as spikes, since a smooth curve would invent the rest."""


def visible_range(sample: Floats, marks: list[float]) -> tuple[float, float]:
    """An axis's range, which holds the marks and the bulk of the sample, so a long tail does not squeeze the rest."""
    first, low, high, last = np.quantile(sample, [0.002, 0.25, 0.75, 0.998])
    if high > low:
        first, last = max(first, low - 4 * (high - low)), min(last, high + 4 * (high - low))
    ends = finite([first, last, *marks])
    margin = 0.06 * (np.ptp(ends) or abs(ends[0]) or 1)
    start = ends.min() - margin
    return (max(start, 0) if ends.min() >= 0 else start), ends.max() + margin


def why_no_spread(sample: Floats, trials: int) -> str:
    if not sample.size:
        return "It was not found in any kept trial." if trials else "No trial was kept."
    value = format_number(sample[0])
    return (
        f"It is {value} in the only trial that has it."
        if sample.size == 1
        else f"It is {value} in every trial."
    )


def _bounds(array: xr.DataArray, sample: Floats) -> tuple[float | None, float]:
    if "lower_bound" in array.coords:
        return min(float(array["lower_bound"]), sample.min()), max(float(array["upper_bound"]), sample.max())
    return (sample.min(), sample.max()) if array.name in _BOUNDED_INPUTS else (None, math.inf)


def _draw_curve(axes: Axes, array: xr.DataArray, sample: Floats, design: Design) -> None:
    values, which = np.unique(sample, return_inverse=True)
    if values.size <= _FEW_VALUES:
        axes.vlines(
            values, 0, [design.mean(which == k) for k in range(values.size)], color=style.SKY, linewidth=5
        )
        axes.set_ylabel("Share of trials (proportion)")
        return
    curve = density_of(sample, design, *_bounds(array, sample))
    x = np.union1d(curve["value"], [1.0] if array.name in STATUS else [])
    height = np.interp(x, curve["value"], curve, left=0, right=0)
    beyond = {_OVERFISHING: x >= 1, _OVERFISHED: x <= 1}.get(str(array.name))
    axes.plot(x, height, color=style.GREY, linewidth=1)
    within = np.ones(x.size, bool) if beyond is None else ~beyond | (x == 1)
    axes.fill_between(x, height, where=within.tolist(), color=style.SKY, alpha=0.4, linewidth=0)
    if beyond is not None:
        # The hatching is a layer of its own, as an SVG would fade it along with the fill.
        axes.fill_between(x[beyond], height[beyond], color=style.VERMILION, alpha=0.25, linewidth=0)
        axes.fill_between(
            x[beyond], height[beyond], facecolor="none", edgecolor=style.VERMILION, hatch="//", lw=0
        )


def _title(array: xr.DataArray, sample: Floats, design: Design) -> str:
    if array.name not in STATUS or not sample.size:
        return array.attrs["long_name"]
    word, happened = ("Overfishing", sample > 1) if array.name == _OVERFISHING else ("Overfished", sample < 1)
    return f"{word} in {format_percent(*share_of(happened, design))} of trials"


@style.styled
def density(
    trials: xr.Dataset, name: str, base: xr.Dataset | None = None, *, axes: Axes | None = None
) -> Figure:
    """Draw the distribution of a benchmark, a status or a parameter over the trials.

    Parameters
    ----------
    trials
        The kept trials, from `mcbe.open`.
    name
        A variable of the store, a proxy such as "F40%", a parameter such as "recruitment.log_r0", or
        "ssb_ratio".
    base
        The store's group `base`, to show the base fit too.
    axes
        Matplotlib axes to draw in. By default the figure is new.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = figures.density(trials, "msy", base)
    """
    array = quantity(kept_only(trials), name)
    if array.dims != ("trial",) or array.dtype.kind not in "fi":
        raise InputError(f"{name!r} is not one number for each trial; give a name such as 'f_status'")
    sample, design = finite(array), design_of(array)[np.isfinite(array.to_numpy())]
    axes = style.panel(
        _title(array, sample, design), style.axis_label(array), "Probability density (per unit)", axes
    )
    if not varies(sample):
        style.explain(
            axes,
            why_no_spread(sample, array.size)
            if is_pooled(array)
            else "The structures measure it differently.",
        )
        return style.finish(axes)
    _draw_curve(axes, array, sample, design)
    marks = [
        ("Median", float(design.quantiles(sample, 0.5)), style.MEDIAN),
        ("Base fit", math.nan if base is None else float(quantity(base, name)), style.BASE),
        ("Limit", 1.0 if name in STATUS else math.nan, style.LIMIT),
    ]
    for label, value, look in marks:
        if math.isfinite(value):
            axes.axvline(
                value, label=label if label == "Limit" else f"{label} {format_number(value, 3)}", **look
            )
    left, right = visible_range(sample, [value for _, value, _ in marks])
    axes.set(xlim=(0 if name in STATUS else left, right), ylim=(0, None))
    if (hidden := design.mean(sample > right)) >= 0.005:
        note = f"{format_percent(hidden)} of trials\nlie further right"
        axes.text(1, 0.2, note, ha="right", transform=axes.transAxes, color=style.GREY, fontsize=9)
    return style.finish(axes)
