"""The base fit's data beside their predictions, as tidy tables."""

import numpy as np
import pandas as pd
import xarray as xr


def _table(base: xr.Dataset, dim: str, labels: list[str], variables: dict[str, str]) -> pd.DataFrame:
    """The base fit's variables along one dimension, as a table. It has no rows where the model has no such data."""
    names = {f"{dim}_{label}": label for label in labels} | variables
    columns = {column: base[name].to_numpy() for name, column in names.items() if name in base}
    return pd.DataFrame(columns).reindex(columns=list(names.values()))


def series_residuals(base: xr.Dataset) -> pd.DataFrame:
    """Set the landings, discards and indices beside the base fit's predictions.

    Parameters
    ----------
    base
        The store's group `base`.

    Returns
    -------
    pandas.DataFrame
        A row for each series and year. `residual` is ln(observed/predicted), and `log_sd` is the standard
        deviation that the likelihood gives it.

    Examples
    --------
    >>> sorted(set(analysis.series_residuals(base)["kind"]))
    ['index', 'landings']
    """
    variables = {name: name for name in ("observed", "predicted", "log_sd")}
    table = _table(base, "observation", ["kind", "series", "units", "year"], variables)
    with np.errstate(all="ignore"):
        residual = np.log(table["observed"] / table["predicted"])
    units = table["units"].where(table["kind"] != "index", "relative")  # Its own say only what it tracks.
    return table.assign(units=units, residual=residual.where(np.isfinite(residual)))


def composition_residuals(base: xr.Dataset) -> pd.DataFrame:
    """Set the proportions at age and length beside the base fit's predictions.

    Parameters
    ----------
    base
        The store's group `base`.

    Returns
    -------
    pandas.DataFrame
        A row for each series, fitted year and bin. `residual` is Pearson's, at the sample size `effective_n`.

    Examples
    --------
    >>> sorted(set(analysis.composition_residuals(base)["kind"]))
    ['age', 'length']
    """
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


def pooled(cells: pd.DataFrame) -> pd.DataFrame:
    """The `observed` and `predicted` shares by bin, over years that weigh as their sample sizes."""
    weighted = cells[["observed", "predicted"]].mul(cells["n"], axis=0).groupby(cells["bin"]).sum()
    return weighted.div(cells.groupby("bin")["n"].sum(), axis=0)
