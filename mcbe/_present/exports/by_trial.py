"""The tidy tables that have rows for each trial. They are made in pieces, as they are written."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from mcbe._ensemble.store.format import NOT_RUN
from mcbe._ensemble.store.pieces import in_pieces
from mcbe._ensemble.store.pooling import SOURCE_TRIAL, STRUCTURE, TRIAL_WEIGHT
from mcbe._ensemble.store.read import Store
from mcbe._present.render.files import LongTable
from mcbe._results.analysis.draws import drawn
from mcbe._results.analysis.quantities import members


def trial_columns(trials: xr.Dataset, draws: xr.Dataset) -> dict[str, xr.DataArray]:
    """Everything that is one value a trial."""
    first = ["kept", "reasons", "f_status", "ssb_status"]
    names = dict.fromkeys([*first, *sorted(str(name) for name in trials if trials[name].dims == ("trial",))])
    columns = {
        name: trials[name] for name in (STRUCTURE, TRIAL_WEIGHT, SOURCE_TRIAL) if name in trials.coords
    }
    columns |= {name: trials[name] for name in names}
    columns |= {f"draws.{name}": array for name, array in drawn(draws).items()}
    for name, dim in (("f_proxy", "proxy"), ("parameters", "parameter")):
        if labels := members(trials, dim):
            columns |= dict(zip(labels, trials[name].compute().transpose(dim, "trial"), strict=True))
    return columns


def kept_grids(kept: xr.Dataset) -> dict[str, xr.Dataset]:
    """The kept trials' variables by year and by age, under their tables' names."""
    grids = {
        f"kept trials by {dim}": kept[sorted(str(name) for name in kept if kept[name].dims == ("trial", dim))]
        for dim in ("year", "age")
    }
    labels = [name for name in (STRUCTURE, TRIAL_WEIGHT) if name in kept.coords]
    return {
        name: grid.reset_coords(labels).reset_coords(drop=True)
        for name, grid in grids.items()
        if grid.data_vars
    }


def grid_rows(grid: xr.Dataset) -> pd.DataFrame:
    """A row for each combination of the dimensions that its variables share."""
    return grid.to_dataframe(max((array.dims for array in grid.values()), key=len))


def _trial_rows(draws: xr.Dataset, trials: xr.Dataset) -> pd.DataFrame:
    columns = trial_columns(trials, draws.sel(trial=trials["trial"]))
    return pd.DataFrame({name: array.to_numpy() for name, array in columns.items()}, trials.indexes["trial"])


def _curve_rows(curves: xr.Dataset) -> Iterator[pd.DataFrame]:
    for name, curve in sorted(curves.items()):
        for piece in in_pieces(curves[[name]], "written to drawn curves"):
            rows = {curve.attrs["source"]: piece[name].to_series()}
            yield pd.concat(rows, names=["draw", "trial", "age"]).to_frame("value")


def _long_table(name: str, trials: xr.Dataset, rows: Callable[[xr.Dataset], pd.DataFrame]) -> LongTable:
    def pieces() -> Iterator[pd.DataFrame]:
        return map(rows, in_pieces(trials, f"written to the table of {name}"))

    return LongTable(name, "", pd.DataFrame(), on_page=False, pieces=pieces)


def tables_by_trial(store: Store) -> list[LongTable]:
    done = np.flatnonzero(store.state != NOT_RUN)
    tables = [_long_table("trials", store.trials.isel(trial=done), partial(_trial_rows, store.draws))]
    tables += [_long_table(name, grid, grid_rows) for name, grid in kept_grids(store.kept).items()]
    if curves := store.draws.filter_by_attrs(kind="curve").isel(trial=done, missing_dims="ignore"):
        tables.append(
            LongTable("drawn curves", "", pd.DataFrame(), on_page=False, pieces=partial(_curve_rows, curves))
        )
    return tables
