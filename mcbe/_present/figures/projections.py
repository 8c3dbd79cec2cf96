"""Projections: one scenario's fan, the scenarios together, and interim advice."""

import xarray as xr
from matplotlib.figure import Figure

from mcbe._ensemble.store.projections import YEAR
from mcbe._present.figures import style
from mcbe._results.projection.interim import InterimAdvice


def _what(array: xr.DataArray) -> str:
    return array.attrs["long_name"].partition(":")[0]


@style.styled
def projection(projections: xr.Dataset, scenario: str, name: str) -> Figure:
    """The median and 5–95% band of a quantity such as "ssb" or "landings", as `mcbe.project` returns them."""
    chosen = projections.sel(scenario=scenario)
    years, quantiles = chosen[YEAR], chosen[f"{name}_quantiles"]
    axes = style.panel(
        f"{scenario}: {_what(quantiles)}", "Year", f"{_what(quantiles)} ({quantiles.attrs['units']})"
    )
    style.fan(axes, years, *(quantiles.sel(quantile=share) for share in (0.05, 0.5, 0.95)))
    axes.collections[-1].set_label("5–95% of replicates")
    axes.plot(years, chosen[f"{name}_base"], label="Base fit", **style.BASE)
    if f"ofl_{name}" in chosen:
        axes.plot(
            years,
            chosen.get(f"scenario_ofl_{name}", chosen[f"ofl_{name}"]),
            label="Overfishing limit",
            **style.LIMIT,
        )
    style.from_zero(axes)
    return style.finish(axes, columns=2)


@style.styled
def scenarios(projections: xr.Dataset, name: str) -> Figure:
    """A line for each scenario, of a variable such as "landings_median" or "probability_rebuilt"."""
    array = projections[name]
    is_chance = array.attrs["units"] == "1"
    label = "Probability (%)" if is_chance else f"{_what(array)} ({array.attrs['units']})"
    axes = style.panel(array.attrs["long_name"], "Year", label)
    for position, line in enumerate(100 * array if is_chance else array):
        axes.plot(
            line[YEAR], line, label=style.named(line["scenario"].item()), **style.series_style(position)
        )
    style.from_zero(axes)
    return style.finish(axes)


@style.styled
def interim(advice: InterimAdvice) -> Figure:
    """The index with its new values, beside the landings that they give."""
    (width, height), table, history = style.PANEL_SIZE, advice.table, advice.history
    figure = style.new_figure((2 * width, height))
    left, right = figure.subplots(1, 2)
    style.panel(f"The index {advice.index}", "Year", "Index", left)
    left.plot(history["observed"], "o", color=style.GREY, markersize=3, label="Assessed")
    left.plot(history["predicted"], color=style.INK, label="Fitted")
    left.plot(table.index - 1, table["last_index"], "o", color=style.VERMILION, label="New")
    left.axhline(advice.reference, label="Reference", **style.LIMIT)
    style.panel("Interim advice", "Year", f"Landings ({advice.units})", right)
    right.bar(table.index, table["landings"], color=style.BLUE, label="Adjusted")
    right.axhline(advice.catch, label="The assessment's", **style.LIMIT)
    if table["ofl"].notna().any():
        right.plot(table["ofl"], "_", color=style.VERMILION, markersize=24, markeredgewidth=2, label="OFL")
    right.set_xticks(table.index[:: len(table) // 7 + 1])
    for axes in (left, right):
        style.from_zero(axes)
        axes.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, -0.2),
            ncols=4,
            frameon=False,
            columnspacing=1,
            markerscale=0.7,
        )
    return figure
