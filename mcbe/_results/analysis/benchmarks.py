"""The status table of a SEDAR report."""

import pandas as pd
import xarray as xr

from mcbe._models.status import STATUS
from mcbe._results.analysis.quantities import (
    benchmark_names,
    equilibria_of,
    kept_only,
    limit_of,
    members,
    quantities,
)
from mcbe._results.analysis.status import describe

_PERCENTS = (85, 75, 65)


def _below_the_limit(dataset: xr.Dataset) -> dict[str, xr.DataArray]:
    """The shares of the F limit that managers take as targets, and the landings at each."""
    limit, f_limit = limit_of(dataset), dataset["f_limit"].compute()
    rows = {
        f"f_{percent}pct": (f_limit * percent / 100).assign_attrs(
            f_limit.attrs, long_name=f"{percent}% of {limit}"
        )
        for percent in _PERCENTS
    }
    if equilibria := equilibria_of(dataset):
        for percent in _PERCENTS:
            landings = equilibria.at(rows[f"f_{percent}pct"], limit)["landings"]
            rows[f"yield_{percent}pct"] = landings.assign_attrs(
                long_name=f"Landings at {percent}% of {limit}"
            )
    return rows


def _rows(dataset: xr.Dataset) -> dict[str, xr.DataArray]:
    proxies = [proxy for proxy in members(dataset, "proxy") if proxy != limit_of(dataset)]
    recruits = ["r_msy"] if "r_msy" in dataset else []
    names = [*STATUS, "ssb_ratio", *benchmark_names(dataset), *recruits, *proxies]
    return quantities(dataset, names) | _below_the_limit(dataset)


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
