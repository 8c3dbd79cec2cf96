"""Diagnostics as tidy tables, and as JSON."""

import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mcbe._results.diagnostics.cautions import cautions
from mcbe._results.diagnostics.refits import BETTER, RESULTS
from mcbe._results.diagnostics.stored import NAMES

_ROWS = {
    "sensitivities": "run",
    "retrospective": "last_year",
    "profiles": "point",
    "jitter": "start",
    "runs_tests": "series",
    "composition_residuals": "series",
    "catch_curves": "sample",
    "self_test": "quantity",
}
"""The dimension along which each diagnostic's own table runs."""
_BY_YEAR_OR_TERM = ("year", "component")


def along(data: xr.Dataset, dim: str) -> pd.DataFrame:
    """The labels and variables that have only this dimension."""
    names = [dim, *data.coords, *data.data_vars]
    return pd.DataFrame(
        {name: data[name].values for name in names if name in data.variables and data[name].dims == (dim,)}
    )


def _percentiles(data: xr.Dataset, base: xr.Dataset) -> pd.DataFrame:
    """A replicate whose curve gives no benchmark counts in neither `found` nor the percentiles."""
    values = along(data, "replicate")[["sigma_r", "autocorrelation", *RESULTS]]
    table = values.quantile([0.1, 0.5, 0.9]).set_axis(["p10", "median", "p90"]).T
    table.insert(0, "base", [float(base[name]) for name in table.index])
    return table.assign(found=values.count()).reset_index(names="quantity")


def table(result: xr.DataTree, name: str) -> pd.DataFrame:
    data = result[name].to_dataset()
    return along(data, _ROWS[name]) if name in _ROWS else _percentiles(data, result["base"].to_dataset())


def optima(jitter: xr.Dataset) -> pd.DataFrame:
    """The different optima that jittered starts reached, best first."""
    rows = along(jitter, "start").query("converged").sort_values("objective")
    groups = rows.groupby((rows["objective"].diff() > BETTER).cumsum())
    return groups.first().assign(starts=groups.size()).reset_index(drop=True)


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _labelled(array: xr.DataArray) -> dict[str, Any]:
    return {str(label): _plain(value) for label, value in array.to_series().items()}


def _rows(result: xr.DataTree, name: str) -> list[dict[str, Any]]:
    data, rows = result[name].to_dataset(), table(result, name).to_dict("records")
    wide = [array for array in data.values() if array.ndim == 2 and array.dims[1] in _BY_YEAR_OR_TERM]
    for position, row in enumerate(rows):
        row |= {array.name: _labelled(array[position]) for array in wide}
        if name == "jitter" and row["change"] < -BETTER:
            row["parameters"] = _labelled(data["parameters"][position])
    return [{str(key): _plain(value) for key, value in row.items()} for row in rows]


def to_json(result: xr.DataTree) -> dict[str, Any]:
    """Every diagnostic has its key. One that was not run has no rows, and None stands for "not found"."""
    base = result["base"].to_dataset().drop_dims("parameter")
    found: dict[str, Any] = {key: base.attrs[key] for key in ("name", "description")}
    found["base"] = {
        key: _labelled(array) if array.ndim else _plain(array.item()) for key, array in base.items()
    }
    found |= {name: _rows(result, name) if name in result.children else [] for name in NAMES[1:]}
    has_peels = "retrospective" in result.children
    found["mohns_rho"] = _labelled(result["retrospective"].to_dataset()["mohns_rho"]) if has_peels else {}
    return found | {"warnings": cautions(result)}
