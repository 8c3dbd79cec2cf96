"""What `mcbe diagnose --json` prints."""

from functools import partial
from typing import Any

import xarray as xr

from mcbe._plain import plain_values
from mcbe._results.diagnostics.calibration import calibration_table
from mcbe._results.diagnostics.cautions import cautions
from mcbe._results.diagnostics.refits import BETTER
from mcbe._results.diagnostics.stored import NAMES
from mcbe._results.diagnostics.tables import along, table

_BY_YEAR_OR_TERM = ("year", "component")
_DETAILS = (
    ("hindcast_predictions", "hindcast", partial(along, dim="prediction")),
    ("calibration", "coverage", calibration_table),
)


def _rows(result: xr.DataTree, name: str) -> list[dict[str, Any]]:
    data, rows = result[name].to_dataset(), table(result, name).to_dict("records")
    wide = [array for array in data.values() if array.ndim == 2 and array.dims[1] in _BY_YEAR_OR_TERM]
    for position, row in enumerate(rows):
        row |= {array.name: array[position].to_series() for array in wide}
        if name == "jitter" and row["change"] < -BETTER:
            row["parameters"] = data["parameters"][position].to_series()
    return rows


def to_json(result: xr.DataTree) -> dict[str, Any]:
    """The diagnostics as plain values. One that was not run has no rows, and None stands for "not found"."""
    base = result["base"].to_dataset().drop_dims("parameter")
    document: dict[str, Any] = {key: base.attrs[key] for key in ("name", "description")}
    document["base"] = {key: array.to_series() if array.ndim else array.item() for key, array in base.items()}
    document |= {name: _rows(result, name) if name in result.children else [] for name in NAMES[1:]}
    has_peels = "retrospective" in result.children
    document["mohns_rho"] = result["retrospective"].to_dataset()["mohns_rho"].to_series() if has_peels else {}
    for key, name, detail in _DETAILS:
        document[key] = (
            detail(result[name].to_dataset()).to_dict("records") if name in result.children else []
        )
    return plain_values(document | {"warnings": cautions(result)}, for_json=True)
