"""The base fit's data beside their predictions, as tidy tables."""

import numpy as np
import pandas as pd
import xarray as xr


def _table(base: xr.Dataset, dim: str, labels: list[str], variables: dict[str, str]) -> pd.DataFrame:
    """With no rows where the model has no such data."""
    names = {f"{dim}_{label}": label for label in labels} | variables
    found = {column: base[name].to_numpy() for name, column in names.items() if name in base}
    return pd.DataFrame(found).reindex(columns=list(names.values()))


def series_residuals(base: xr.Dataset) -> pd.DataFrame:
    """Landings, discards and indices by year. `residual` is ln(observed/predicted), and `log_sd` its scale."""
    variables = {name: name for name in ("observed", "predicted", "log_sd")}
    table = _table(base, "observation", ["kind", "series", "units", "year"], variables)
    with np.errstate(all="ignore"):
        residual = np.log(table["observed"] / table["predicted"])
    units = table["units"].where(table["kind"] != "index", "relative")  # Its own say only what it tracks.
    return table.assign(units=units, residual=residual.where(np.isfinite(residual)))


def composition_residuals(base: xr.Dataset) -> pd.DataFrame:
    """Proportions by year and bin, for the rows that were fitted. `residual` is Pearson's, at `effective_n`."""
    variables = {
        "observed_proportion": "observed",
        "predicted_proportion": "predicted",
        "sample_size": "n",
        "effective_sample_size": "effective_n",
    }
    table = _table(base, "cell", ["kind", "series", "year", "bin"], variables)
    table = table[table["n"] > 0].reset_index(drop=True)
    variance = table["predicted"] * (1 - table["predicted"]) / table["effective_n"]
    return table.assign(
        residual=(table["observed"] - table["predicted"]) / variance.where(variance > 0) ** 0.5
    )
