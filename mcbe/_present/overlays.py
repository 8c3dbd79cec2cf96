"""The time series of several fits, laid over each other."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from mcbe._present.figures.overlays import overlay
from mcbe._present.parts import Chart, Table
from mcbe._results.analysis.side_by_side import SERIES


def overlaid_series(
    fits: xr.Dataset, labels: Sequence[str], is_bridge: bool = False
) -> Iterator[Chart | Table]:
    """A figure for each series of `side_by_side`'s dataset, of the fits that have the last one's units."""
    names = [name for name in SERIES if name in fits]
    for name in names:
        series, known = fits[name], fits[name].notnull().any("year").values
        if not known.any() or (name == "ssb" and series.equals(fits["biomass"])):
            continue
        units = fits[f"{name}_units"].values if f"{name}_units" in fits else np.full(len(labels), "ratio")
        is_alike = units == units[known][-1]
        title, caption = f"{series.attrs['long_name']} in each {'step' if is_bridge else 'base fit'}", ""
        if left_out := np.array(labels)[known & ~is_alike].tolist():
            caption = f"Left out for having other units: {', '.join(left_out)}."
        figure = overlay(series.where(is_alike[:, None]), units[known][-1], labels, is_bridge)
        yield Chart(f"overlaid {name}", figure, caption, title)
    if names:
        yield Table(
            "time series",
            "",
            fits[names].to_dataframe(list(fits[names[0]].dims)).dropna(how="all"),
            on_page=False,
        )
