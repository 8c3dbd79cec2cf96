"""Several ensembles in one figure."""

from collections.abc import Mapping

import xarray as xr
from matplotlib.figure import Figure

from mcbe._present.figures import style
from mcbe._results.analysis.comparison import comparison as compared
from mcbe._wording import format_percent

_PANELS = {
    "ssb_status": ("Overfished below 1", "Stock / its own MSST (ratio)", "overfished"),
    "f_status": ("Overfishing above 1", "Current F / its own limit (ratio)", "overfishing"),
}


@style.styled
def comparison(ensembles: Mapping[str, xr.Dataset]) -> Figure:
    """Draw the status of several ensembles, with the chance of being beyond each limit.

    Parameters
    ----------
    ensembles
        Kept trials by label.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = figures.comparison({"Fmsy": trials, "F40%": analysis.restate(trials, "F40%")})
    """
    table = compared(ensembles)
    figure = style.new_figure((style.PANEL_SIZE[0], 2.4 + 1.1 * len(table)))
    for axes, (name, (title, label, event)) in zip(figure.subplots(2), _PANELS.items(), strict=True):
        style.panel(title, label, "", axes)
        chances = map(format_percent, table[f"p_{event}"], table[f"p_{event}_error"])
        rows = style.categories(axes, table.index)
        axes.set_yticks(
            rows, [f"{style.fitted(a, 18, 2)}\n{b}" for a, b in zip(table.index, chances, strict=True)]
        )
        for low, high, width, words in (("p05", "p95", 1.5, "5–95%"), ("p25", "p75", 7, "25–75%")):
            ends = table[f"{name}_{low}"], table[f"{name}_{high}"]
            axes.hlines(rows, *ends, color=style.SKY, linewidth=width, label=words)
        axes.plot(table[f"{name}_median"], rows, "o", color=style.INK, label="Median")
        axes.axvline(1, label="Limit", **style.LIMIT)
        axes.set_xlim(0, None)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure
