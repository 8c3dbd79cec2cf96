"""The scenarios side by side, for a manager: overall, by sector, and year by year."""

import numpy as np
import pandas as pd
import xarray as xr

from mcbe._ensemble.store.projections import YEAR
from mcbe._present.parts import Table
from mcbe._present.projections import Columns, chances, has_discards, table_of, units
from mcbe._results.analysis.quantities import stock_measure
from mcbe._results.projection.risk import median

_MOST_YEARS = 10


def _span(projections: xr.Dataset) -> tuple[int, int]:
    """The years from the latest start, so that every scenario is judged on the same ones."""
    return int(projections["start"].max()), int(projections[YEAR][-1])


def comparison(projections: xr.Dataset) -> Table:
    first, last = _span(projections)
    at_first, at_last = projections.sel({YEAR: first}), projections.sel({YEAR: last})
    columns = {
        "scenario": projections["scenario"],
        f"F {first}": at_first["f_median"],
        f"overfishing {first}": chances(at_first)["overfishing"],
        f"landings {first}": at_first["landings_median"],
        f"landings {last}": at_last["landings_median"],
    }
    for name in ("landings", "discards") if has_discards(projections) else ("landings",):
        summed = projections[name].sel({YEAR: slice(first, last)}).sum(YEAR)
        columns[f"total {name}"] = xr.DataArray(median(summed.values))
    columns[f"{stock_measure(projections)} {last}"] = at_last["ssb_median"]
    columns |= {f"{name} {last}": chances(at_last)[name] for name in ("above MSST", "rebuilt")}
    caption = (
        f"The scenarios compared: medians and chances. Totals are over {first}-{last}. "
        f"Landings are in {units(projections, 'landings')}, "
        f"and {stock_measure(projections)} in {units(projections, 'ssb')}."
    )
    return table_of("scenarios compared", caption, columns)


def sectors(projections: xr.Dataset) -> list[Table]:
    """The table of each fleet of landings with its own discards; none for a single fleet that discards nothing."""
    is_divided = projections.sizes.get("fleet", 0) > 1 or has_discards(projections)
    if "sector_discards_median" not in projections or not is_divided:
        return []
    (first, last), lands = _span(projections), projections["fleet_kind"] == "landings"
    # Discards of no known fleet are a sector alone, which lands nothing.
    titled = {
        "landings": projections["fleet_catch_median"].where(lands, 0),
        "dead discards": projections["sector_discards_median"],
        "chance of a cut": projections["fleet_probability_cut"].where(lands),
    }
    is_shown = (xr.concat(list(titled.values()), "column") > 0).any(["column", "scenario", YEAR])
    rows = xr.Dataset(titled).isel(fleet=is_shown.values).stack(row=["scenario", "fleet"])
    columns: Columns = {"scenario": rows["scenario"], "sector": rows["fleet"]}
    for title in [title for title in titled if title != "dead discards" or has_discards(projections)]:
        columns |= {f"{title} {year}": rows[title].sel({YEAR: year}) for year in (first, last)}
    caption = (
        f"The scenarios by sector. Medians, in {units(projections, 'landings')}. A cut is landing less than current F "
        f"would give that sector in {int(projections[YEAR][0])}."
    )
    return [table_of("scenarios by sector", caption, columns)]


def strategy_matrices(projections: xr.Dataset) -> list[Table]:
    """Scenarios against years, for the landings and the two risks. A long projection shows only some of its years."""
    years = projections[YEAR].values[projections[YEAR] >= projections["start"].min()].tolist()
    shown = (
        years if len(years) <= _MOST_YEARS else [*years[:4], *np.linspace(years[4], years[-1], 6).astype(int)]
    )
    tables = []
    for name, meaning in (
        ("landings_median", f"median landings, in {units(projections, 'landings')}"),
        ("probability_overfishing", "the chance of overfishing"),
        ("probability_above_msst", "the chance of being at or above MSST"),
    ):
        columns = {"scenario": projections["scenario"]} | {
            str(y): projections[name].sel({YEAR: y}) for y in years
        }
        whole = table_of(f"strategy matrix {name}", f"Strategy matrix: {meaning}.", columns)
        cells = pd.DataFrame(whole.shown)[["scenario", *map(str, shown)]]
        tables.append(Table(whole.name, whole.caption, whole.data, cells))
    return tables


def side_by_side(projections: xr.Dataset) -> list[Table]:
    matrices = strategy_matrices(projections) if projections.sizes["scenario"] > 1 else []
    return [comparison(projections), *sectors(projections), *matrices]
