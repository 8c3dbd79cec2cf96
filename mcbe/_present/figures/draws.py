"""The drawn inputs: which drive the answer, and what filtering did to them."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from mcbe._assessment.findings import suggestion
from mcbe._errors import InputError
from mcbe._models.status import STATUS
from mcbe._present.figures import style
from mcbe._results.analysis.draws import draw_words, drawn
from mcbe._results.analysis.drivers import REMAINDER
from mcbe._results.analysis.estimates import Z_95
from mcbe._results.analysis.quantities import kept_only, members, quantity
from mcbe._wording import counted

_BINS = 20
_TRIALS_IN_A_BIN = 25


def _draw(draws: xr.Dataset, name: str) -> xr.DataArray:
    if name not in (known := [str(each) for each in drawn(draws)]):
        raise InputError(f"{name!r} is not a draw; {suggestion(name, known)}")
    return draws[name].compute()


@style.styled
def drivers(shares: pd.DataFrame, title: str = "What drives the uncertainty") -> Figure:
    """Draw the share of the variance that each input explains, with 95% Monte Carlo margins.

    Parameters
    ----------
    shares
        A table from `analysis.variance_shares`.
    title
        The figure's title.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = figures.drivers(analysis.variance_shares(trials["f_status"], draws))
    """
    axes = style.panel(title, "Share of the variance (%)", "")
    rows = style.categories(
        axes, ["Data and interactions" if name == REMAINDER else name for name in shares.index]
    )
    percent, margin = 100 * shares["share"].to_numpy(), 100 * Z_95 * shares["error"].to_numpy()
    colours = [style.GREY if name == REMAINDER else style.SKY for name in shares.index]
    axes.barh(rows, percent, 0.65, color=colours, alpha=0.8, xerr=margin, error_kw={"linewidth": 1})
    for row, value, end in zip(rows, percent, percent + margin, strict=True):
        axes.text(min(end, 100) + 2, row, f"{value:.0f}%", va="center", fontsize=9)
    axes.set(xlim=(0, 118), xticks=[0, 25, 50, 75, 100])
    return style.finish(axes)


@style.styled
def response(trials: xr.Dataset, name: str, draws: xr.Dataset, draw: str) -> Figure:
    """Draw how a result changes with one drawn input.

    Parameters
    ----------
    trials
        The kept trials, from `mcbe.open`.
    name
        A variable of the store, a proxy such as "F40%", a parameter such as "recruitment.log_r0", or
        "ssb_ratio".
    draws
        The store's group `draws`.
    draw
        The draw's name in the assessment.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = figures.response(trials, "f_status", draws, "steepness")
    """
    result = quantity(kept_only(trials), name)
    number = _draw(draws, draw).sel(trial=result["trial"])
    label, units = draw_words(number)
    axes = style.panel(f"{label}: its effect", f"{label} ({units})", style.axis_label(result))
    table = pd.DataFrame({"draw": number, "result": result}).dropna()
    if (bins := min(_BINS, len(table) // _TRIALS_IN_A_BIN)) < 2:
        style.explain(axes, f"This needs {2 * _TRIALS_IN_A_BIN} kept trials.")
        return style.finish(axes)
    groups = table.groupby(np.ceil(table["draw"].rank(pct=True) * bins))
    low, middle, high = (groups["result"].quantile(level) for level in (0.05, 0.5, 0.95))
    style.fan(axes, groups["draw"].median(), low, middle, high)
    if name in STATUS:
        axes.axhline(1, label="Limit", **style.LIMIT)
        style.from_zero(axes)
    return style.finish(axes)


@style.styled
def kept_and_rejected(trials: xr.Dataset, draws: xr.Dataset, draw: str) -> Figure:
    """Draw a drawn input's distribution among the kept trials and among the rejected ones.

    Parameters
    ----------
    trials
        The kept trials, from `mcbe.open`.
    draws
        The store's group `draws`.
    draw
        The draw's name in the assessment.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = figures.kept_and_rejected(trials, draws, "steepness")
    """
    number = _draw(draws, draw).dropna("trial")
    is_kept = np.isin(number["trial"], members(kept_only(trials), "trial"))
    label, units = draw_words(number)
    axes = style.panel(label, f"Drawn value ({units})", "Share of the group (%)")
    values = number.to_numpy()
    edges = np.histogram_bin_edges(values, _BINS)
    looks = {
        "Kept": (is_kept, {"fill": True, "color": style.SKY, "alpha": 0.6}),
        "Rejected": (~is_kept, {"color": style.VERMILION, "linewidth": 1.6}),
    }
    for group, (chosen, look) in looks.items():
        if count := int(chosen.sum()):
            shares = 100 * np.histogram(values[chosen], edges)[0] / count
            axes.stairs(shares, edges, label=f"{group}, {counted(count)}", **look)  # type: ignore[arg-type]
    return style.finish(axes)
