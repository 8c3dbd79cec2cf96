"""The status table of a SEDAR report."""

import numpy as np
import pandas as pd
import xarray as xr

from mcbe._assessment.schema.reference_points import MSY
from mcbe._ensemble.store.pieces import piecewise
from mcbe._ensemble.store.pooling import Pooling
from mcbe._ensemble.store.read import Store
from mcbe._models.protocol import Floats
from mcbe._models.status import STATUS
from mcbe._models.survivorship import surviving_to_age
from mcbe._results.analysis.base_run import CATCHES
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
_YEARS_PAST_PLUS_GROUP = 300


def _continued(curve: Floats) -> Floats:
    """A curve continued past the plus group. One that is levelling off smoothly, as growth does, goes on so."""
    later = np.zeros((*curve.shape[:-1], _YEARS_PAST_PLUS_GROUP))
    if curve.shape[-1] > 3:
        steps = np.diff(curve[..., -4:])
        with np.errstate(all="ignore"):
            before, ratio = np.moveaxis(steps[..., 1:] / steps[..., :-1], -1, 0)
            limit = curve[..., -1] + steps[..., -1] * ratio / (1 - ratio)
        ratio = np.where((ratio > 0) & (ratio < 1) & (abs(ratio - before) < 0.05) & (limit > 0), ratio, 0)
        later = steps[..., -1:] * (later + ratio[..., None]).cumprod(axis=-1).cumsum(axis=-1)
    return np.concatenate([curve, curve[..., -1:] + later], axis=-1)


def generation_time(dataset: xr.Dataset) -> xr.DataArray:
    """The mean age of parents without fishing."""
    m, output = (dataset[name].transpose(..., "age") for name in ("natural_mortality", "reproductive_output"))
    rates = _continued(m.to_numpy())
    offspring = surviving_to_age(rates) * _continued(output.to_numpy())
    ages = int(dataset["age"][0]) + np.arange(rates.shape[-1])
    mean_age = (offspring * ages).sum(axis=-1) / offspring.sum(axis=-1)
    return xr.DataArray(mean_age, dims=m.dims[:-1], attrs={"long_name": "Generation time", "units": "years"})


def _current_landings(dataset: xr.Dataset) -> dict[str, xr.DataArray]:
    """The mean landings over the years of current F."""
    if "landings" not in dataset:
        return {}
    recent = dataset["landings"].isel(year=slice(-dataset["f_current"].attrs.get("years", 1), None))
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


def _derived(dataset: xr.Dataset) -> xr.Dataset:
    """The rows that are worked out from a fit's stored curves and series."""
    rows = _yields(dataset) | _current_landings(dataset)
    return xr.Dataset(
        rows | ({"generation_time": generation_time(dataset)} if "reproductive_output" in dataset else {})
    )


def _rows(dataset: xr.Dataset, derived: xr.Dataset | None = None) -> dict[str, xr.DataArray]:
    proxies = [proxy for proxy in members(dataset, "proxy") if proxy != limit_of(dataset)]
    recruits = ["r_msy"] if "r_msy" in dataset else []
    names = [*STATUS, "ssb_ratio", *benchmark_names(dataset), *recruits, *proxies]
    derived = piecewise(_derived, dataset) if derived is None else derived
    return quantities(dataset, names) | {str(name): row for name, row in derived.items()}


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
    return describe(_rows(kept_only(trials)), {} if base is None else _rows(base))


def status_table_of(store: Store) -> pd.DataFrame:
    """A store's status table. Each of several structures works out its rows from its own curves."""
    if not store.pools_several:
        return status_table(store.kept, store.base.dataset)
    rows = {name: piecewise(_derived, own.kept) for name, own in store.pooled.items()}
    structures = {
        name: store.pooled[name].trials.assign(_for_every_trial(own, store.pooled[name]))
        for name, own in rows.items()
    }
    wanted = tuple(map(str, next(iter(rows.values())).data_vars))
    pooled = {name: row for name, row in Pooling(structures, store.kept).variables(wanted) if name in wanted}
    return describe(_rows(store.kept, xr.Dataset(pooled)), _rows(store.base.dataset))


def _for_every_trial(rows: xr.Dataset, store: Store) -> dict[str, xr.Variable]:
    """The kept trials' rows, with NaN for the other trials."""
    whole = rows.assign_coords(trial=store.kept["trial"].values).reindex(trial=np.arange(store.size))
    return {str(name): row.variable for name, row in whole.items()}
