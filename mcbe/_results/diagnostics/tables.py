"""Diagnostics as tidy tables, and as JSON."""

import math

import pandas as pd
import xarray as xr

from mcbe._results.analysis.estimates import is_mostly_found
from mcbe._results.diagnostics.calibration import coverage_table
from mcbe._results.diagnostics.refits import BETTER, RESULTS

_ROWS = {
    "sensitivities": "run",
    "retrospective": "last_year",
    "hindcast": "series",
    "profiles": "point",
    "jitter": "start",
    "runs_tests": "series",
    "composition_residuals": "series",
    "catch_curves": "sample",
    "self_test": "quantity",
}
"""The dimension along which each diagnostic's own table runs."""


def along(data: xr.Dataset, dim: str) -> pd.DataFrame:
    """The labels and variables that have only this dimension."""
    names = [dim, *data.coords, *data.data_vars]
    return pd.DataFrame(
        {name: data[name].values for name in names if name in data.variables and data[name].dims == (dim,)}
    )


def _percentiles(data: xr.Dataset, base: xr.Dataset) -> pd.DataFrame:
    """The percentiles of the replicates that have each benchmark, if most do. `found` counts them."""
    values = along(data, "replicate")[["sigma_r", "autocorrelation", *RESULTS]]
    table = values.quantile([0.1, 0.5, 0.9]).set_axis(["p10", "median", "p90"]).T
    table.loc[[not is_mostly_found(values[name]) for name in table.index]] = math.nan
    table.insert(0, "base", [float(base[name]) for name in table.index])
    return table.assign(found=values.count()).reset_index(names="quantity")


def table(result: xr.DataTree, name: str) -> pd.DataFrame:
    data = result[name].to_dataset()
    if name == "coverage":
        return coverage_table(data)
    return along(data, _ROWS[name]) if name in _ROWS else _percentiles(data, result["base"].to_dataset())


def optima(jitter: xr.Dataset) -> pd.DataFrame:
    """The different optima that jittered starts reached, best first."""
    rows = along(jitter, "start").query("converged").sort_values("objective")
    groups = rows.groupby((rows["objective"].diff() > BETTER).cumsum())
    return groups.first().assign(starts=groups.size()).reset_index(drop=True)
