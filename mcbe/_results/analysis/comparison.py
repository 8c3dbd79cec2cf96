"""Several ensembles side by side."""

from collections.abc import Mapping

import pandas as pd
import xarray as xr

from mcbe._results.analysis.quantities import kept_only, limit_of, units_of
from mcbe._results.analysis.status import headline, quantiles_with_errors, status_values
from mcbe._wording import format_estimate, format_percent

_BENCHMARKS = {"f_limit": "F limit", "yield_limit": "landings at the limit", "msst": "MSST"}
_STATUS = {"f_status": "current F / limit", "ssb_status": "stock / MSST"}


def _row(trials: xr.Dataset) -> dict[str, object]:
    row: dict[str, object] = {
        "name": trials.attrs.get("name", ""),
        "kept": trials.sizes["trial"],
        "limit": limit_of(trials),
        "msst_definition": trials["msst"].attrs["msst_definition"],
        **headline(*status_values(trials)),
    }
    for name in _STATUS | _BENCHMARKS:
        row |= {
            f"{name}_{key}": value for key, value in quantiles_with_errors(trials[name].to_numpy()).items()
        }
    return row | {f"{name}_units": units_of(trials[name]) for name in _BENCHMARKS}


def comparison(ensembles: Mapping[str, xr.Dataset]) -> pd.DataFrame:
    rows = {label: _row(kept_only(trials)) for label, trials in ensembles.items()}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("store")


def _shown_column(row: pd.Series) -> dict[str, str]:
    shown = {"assessment": row["name"], "trials kept": f"{row['kept']:,}", "limit": row["limit"]}
    shown["MSST"] = row["msst_definition"]
    for event in ("overfished", "overfishing"):
        shown[f"P({event})"] = format_percent(row[f"p_{event}"], row[f"p_{event}_error"])

    def estimate(column: str) -> str:
        return format_estimate(row[column], row[f"{column}_error"])

    for name, label in _STATUS.items():
        for level, word in (("median", "median"), ("p05", "5%"), ("p95", "95%")):
            shown[f"{label}, {word}"] = estimate(f"{name}_{level}")
    for name, label in _BENCHMARKS.items():
        shown[f"{label}, median"] = (
            f"{estimate(f'{name}_median')} {row[f'{name}_units'] if row['kept'] else ''}"
        )
    return shown


def shown_comparison(table: pd.DataFrame) -> pd.DataFrame:
    """As text, with a column for each store."""
    columns = pd.DataFrame({label: _shown_column(row) for label, row in table.iterrows()})
    return columns.reset_index(names="", allow_duplicates=True)
