"""The status table of a SEDAR report."""

import numpy as np
import pandas as pd
import xarray as xr

from mcbe._assessment.schema.reference_points import MSY
from mcbe._models.status import STATUS
from mcbe._results.analysis.base_run import CATCHES, catches
from mcbe._results.analysis.quantities import (
    benchmark_names,
    equilibria_of,
    kept_only,
    limit_of,
    members,
    quantities,
)
from mcbe._results.analysis.status import describe

PERCENTS = (85, 75, 65)
"""The shares of the F limit that managers take as targets."""


def generation_time(dataset: xr.Dataset) -> xr.DataArray:
    """The mean age of parents without fishing. The plus group lives on, with its own M and output."""
    m, output = (dataset[name].transpose(..., "age") for name in ("natural_mortality", "reproductive_output"))
    rates, ages = m.to_numpy(), dataset["age"].to_numpy()
    offspring = np.exp(rates - rates.cumsum(axis=-1)) * output.to_numpy()
    offspring[..., -1] /= -np.expm1(-rates[..., -1])
    years_in_plus_group = 1 / np.expm1(rates[..., -1])
    mean_age = (offspring @ ages + offspring[..., -1] * years_in_plus_group) / offspring.sum(axis=-1)
    return xr.DataArray(mean_age, dims=m.dims[:-1], attrs={"long_name": "Generation time", "units": "years"})


def _current_landings(dataset: xr.Dataset) -> dict[str, xr.DataArray]:
    """Their mean over the years of current F."""
    if "landings" in dataset:
        by_year = dataset["landings"]
    elif by_fleet := catches(dataset):
        by_year = by_fleet["landings"].sum(["fleet", "age"], keep_attrs=True)
    else:
        return {}
    recent = by_year.isel(year=slice(-dataset["f_current"].attrs.get("years", 1), None))
    years = "–".join(dict.fromkeys(map(str, recent["year"].to_numpy()[[0, -1]])))
    mean = recent.compute().mean("year", keep_attrs=True)
    return {"landings_current": mean.assign_attrs(long_name=f"Current landings ({years})")}


def _yields(dataset: xr.Dataset) -> dict[str, xr.DataArray]:
    """F at shares of the limit; and the catch there, at the limit and at MSY."""
    limit, f_limit = limit_of(dataset), dataset["f_limit"].compute()
    points = {
        f"{percent}pct": (f"{percent}% of {limit}", f_limit * percent / 100, limit) for percent in PERCENTS
    }
    rows = {
        f"f_{key}": f.assign_attrs(f_limit.attrs, long_name=label) for key, (label, f, _) in points.items()
    }
    if not (equilibria := equilibria_of(dataset)):
        return rows
    points["msy"] = ("MSY", dataset["f_msy"].compute(), MSY)
    if limit != MSY:
        points["limit"] = (limit, f_limit, limit)
    for key, (label, f, scaled_as) in points.items():
        at = equilibria.at(f, scaled_as)
        if key.endswith("pct"):
            rows[f"yield_{key}"] = at["landings"].assign_attrs(long_name=f"Landings at {label}")
        for name, (kind, measure) in CATCHES.items():
            if name != "landings" and kind in dataset["fleet_kind"]:
                rows[f"{name}_{key}"] = at[name].assign_attrs(long_name=f"{measure} at {label}")
    return rows


def _rows(dataset: xr.Dataset) -> dict[str, xr.DataArray]:
    proxies = [proxy for proxy in members(dataset, "proxy") if proxy != limit_of(dataset)]
    recruits = ["r_msy"] if "r_msy" in dataset else []
    names = [*STATUS, "ssb_ratio", *benchmark_names(dataset), *recruits, *proxies]
    rows = quantities(dataset, names) | _yields(dataset) | _current_landings(dataset)
    return rows | ({"generation_time": generation_time(dataset)} if "reproductive_output" in dataset else {})


def status_table(trials: xr.Dataset, base: xr.Dataset | None = None) -> pd.DataFrame:
    """Tabulate status and benchmarks, as a SEDAR report does.

    Parameters
    ----------
    trials
        The kept trials, from `mcbe.open`.
    base
        The store's group `base`, to show the base fit too.

    Returns
    -------
    pandas.DataFrame
        A row for each quantity, with its base value, its standard deviation over trials (`se`), and its
        quantiles with their Monte Carlo errors. `trials` counts the kept trials in which it was found.

    Examples
    --------
    >>> analysis.status_table(trials, base).loc["msy", "label"]
    'MSY'
    """
    rows, of_base = _rows(kept_only(trials)), {} if base is None else _rows(base)
    return describe(
        rows | {name: row.copy(data=np.nan) for name, row in of_base.items() if name not in rows}, of_base
    )
