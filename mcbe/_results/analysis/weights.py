"""The terms of a base fit's objective, and the weight that each series of data ended with."""

import numpy as np
import pandas as pd
import xarray as xr

_SECTIONS = {"landings": "fleets", "discards": "fleets", "index": "indices"}


def likelihood_terms(base: xr.Dataset) -> pd.DataFrame:
    """A row for each term. The multiplier of a term that is 0 cannot be told, and is NaN."""
    value, unweighted = (base[name].to_series() for name in ("likelihood", "unweighted_likelihood"))
    terms = {
        "unweighted": unweighted,
        "multiplier": value / unweighted.where(unweighted != 0),
        "value": value,
    }
    return pd.DataFrame(terms).rename_axis("term")


def _observations(base: xr.Dataset) -> pd.DataFrame:
    if not base.sizes.get("observation"):
        return pd.DataFrame()
    kinds, names = (base[f"observation_{label}"].values for label in ("kind", "series"))
    series = [f"{_SECTIONS.get(kind, kind)}.{name}" for kind, name in zip(kinds, names, strict=True)]
    cvs = pd.Series(np.sqrt(np.expm1(base["log_sd"].values ** 2)), series)
    return cvs.groupby(level=0, sort=False).agg(years="size", cv="mean")


def _samples(base: xr.Dataset) -> pd.DataFrame:
    if not base.sizes.get("cell"):
        return pd.DataFrame()
    names = {
        "cell_series": "series",
        "cell_year": "year",
        "sample_size": "n",
        "effective_sample_size": "effective_n",
    }
    cells = pd.DataFrame({column: base[name].values for name, column in names.items()})
    rows = cells[cells["n"] > 0].drop_duplicates(["series", "year"]).groupby("series", sort=False)
    means = rows.agg(years=("n", "size"), n=("n", "mean"), effective_n=("effective_n", "mean"))
    return means.add_prefix("compositions.", axis="index")


def data_weights(base: xr.Dataset) -> pd.DataFrame:
    """A row for each series that has a term, with its weight after any reweighting."""
    terms = likelihood_terms(base).assign(data_weight=base["data_weight"].values)
    rows = terms.join(pd.concat([_observations(base), _samples(base)]), how="inner")
    columns = ["years", "data_weight", "multiplier", "cv", "n", "effective_n"]
    return rows.reindex(columns=columns).rename_axis("series")
