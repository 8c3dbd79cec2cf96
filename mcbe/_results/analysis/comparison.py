"""Several ensembles side by side."""

from collections.abc import Mapping

import pandas as pd
import xarray as xr

from mcbe._ensemble.store.format import method_of
from mcbe._results.analysis.design import design_of
from mcbe._results.analysis.quantities import kept_only, limit_of, units_of
from mcbe._results.analysis.status import headline, quantiles_with_errors, status_design, status_values

COMPARED_BENCHMARKS = {"f_limit": "F limit", "yield_limit": "landings at the limit", "msst": "MSST"}
COMPARED_STATUS = {"f_status": "current F / limit", "ssb_status": "stock / MSST"}


def _row(trials: xr.Dataset) -> dict[str, object]:
    row: dict[str, object] = {
        "name": trials.attrs.get("name", ""),
        "method": method_of(trials),
        "kept": trials.sizes["trial"],
        "limit": limit_of(trials),
        "msst_definition": trials["msst"].attrs["msst_definition"],
        **headline(*status_values(trials), status_design(trials)),
    }
    for name in COMPARED_STATUS | COMPARED_BENCHMARKS:
        spread = quantiles_with_errors(trials[name].to_numpy(), design_of(trials[name]))
        row |= {f"{name}_{key}": value for key, value in spread.items()}
    return row | {f"{name}_units": units_of(trials[name]) for name in COMPARED_BENCHMARKS}


def comparison(ensembles: Mapping[str, xr.Dataset]) -> pd.DataFrame:
    rows = {label: _row(kept_only(trials)) for label, trials in ensembles.items()}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("store")
