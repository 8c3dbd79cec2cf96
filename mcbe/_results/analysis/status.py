"""Stock status over the kept trials: its probabilities, its table and its history."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from mcbe._ensemble.store.pooling import is_pooled
from mcbe._errors import InputError
from mcbe._models.protocol import Floats
from mcbe._models.status import STATUS
from mcbe._results.analysis.design import EQUAL, Design, design_of
from mcbe._results.analysis.estimates import (
    Z_95,
    Estimate,
    finite,
    is_mostly_found,
    quantile_of,
    share_of,
    trials_for,
    varies,
)
from mcbe._results.analysis.quantities import (
    kept_only,
    quantity,
    units_of,
)

LEVELS = {"p05": 0.05, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95}
_CONVERGENCE_POINTS = 60


def status_values(trials: xr.Dataset) -> tuple[Floats, Floats]:
    """The kept trials' `f_status` and `ssb_status`, in their order. One without an MSST has NaN for the second."""
    f, ssb = (kept_only(trials)[name].to_numpy() for name in STATUS)
    has_status = np.isfinite(f)
    return f[has_status], ssb[has_status]


def status_design(trials: xr.Dataset) -> Design:
    """The design of the trials that `status_values` gives."""
    f = kept_only(trials)["f_status"]
    return design_of(f)[np.isfinite(f.to_numpy())]


def _chances(f: Floats, ssb: Floats, design: Design) -> dict[str, Estimate]:
    """The chance of each kind of status, among the trials that have the ratios which it needs."""
    has_msst = np.isfinite(ssb)
    overfished, overfishing = ssb[has_msst] < 1, f[has_msst] > 1
    events = {
        "overfished": overfished,
        "overfishing": overfishing,
        "both": overfished & overfishing,
        "overfished only": overfished & ~overfishing,
        "overfishing only": ~overfished & overfishing,
        "neither": ~overfished & ~overfishing,
    }
    chances = {name: share_of(happened, design[has_msst]) for name, happened in events.items()}
    return chances | {"overfishing": share_of(f > 1, design)}


def probabilities(trials: xr.Dataset) -> pd.DataFrame:
    """Give the chances that the stock is overfished and that overfishing is occurring.

    Parameters
    ----------
    trials
        The kept trials, from `mcbe.open`.

    Returns
    -------
    pandas.DataFrame
        The `probability` and its Monte Carlo `error`, for those two and for each quadrant of the phase plot.

    Examples
    --------
    >>> analysis.probabilities(trials).index[:2].tolist()
    ['overfished', 'overfishing']
    """
    chances = _chances(*status_values(trials), status_design(trials))
    return pd.DataFrame(
        list(chances.values()), pd.Index(list(chances), name="status"), ["probability", "error"]
    )


def headline(f: Floats, ssb: Floats, design: Design = EQUAL) -> dict[str, float]:
    """The two probabilities and the two medians, each followed by its error."""
    chances = _chances(f, ssb, design)
    estimates = {
        "p_overfished": chances["overfished"],
        "p_overfishing": chances["overfishing"],
        "f_status_median": quantile_of(f, 0.5, design),
        "ssb_status_median": quantile_of(ssb, 0.5, design),
    }
    return _with_errors(estimates)


def _with_errors(estimates: Mapping[str, tuple[float, float]]) -> dict[str, float]:
    return {
        key: number
        for name, pair in estimates.items()
        for key, number in zip((name, f"{name}_error"), pair, strict=True)
    }


def quantiles_with_errors(values: Floats, design: Design) -> dict[str, float]:
    """The usual quantiles of all the kept trials' values. They are NaN if most trials have none."""
    if not is_mostly_found(values):
        values, design = values[:0], Design()
    return _with_errors({name: quantile_of(values, level, design) for name, level in LEVELS.items()})


def describe(trials: Mapping[str, xr.DataArray], base: Mapping[str, xr.DataArray]) -> pd.DataFrame:
    """A row for each quantity. `se` is the spread over trials, and `trials` counts those that have a value."""
    rows, design = {}, design_of(next(iter(trials.values()), None))
    for name, array in trials.items():
        if not is_pooled(array):
            continue
        sample = finite(array)
        rows[name] = {
            "label": array.attrs["long_name"],
            "units": units_of(array),
            "base": float(base.get(name, math.nan)),
            "se": design[np.isfinite(array.to_numpy())].sd(sample)
            if sample.size > 1 and is_mostly_found(array)
            else math.nan,
            **quantiles_with_errors(array.to_numpy(), design),
            "trials": sample.size,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("quantity")


def bands(trials: xr.Dataset, name: str) -> pd.DataFrame:
    """Give the spread of a time series over the trials.

    Parameters
    ----------
    trials
        The kept trials, from `mcbe.open`.
    name
        A series such as "ssb" or "recruits", or "ssb_status_by_year" or "f_status_by_year".

    Returns
    -------
    pandas.DataFrame
        By year, the 5, 25, 50, 75 and 95% quantiles, each with its Monte Carlo error.

    Examples
    --------
    >>> analysis.bands(trials, "ssb").columns[::2].tolist()
    ['p05', 'p25', 'median', 'p75', 'p95']
    """
    series = quantity(kept_only(trials), name)
    if set(series.dims) != {"trial", "year"}:
        raise InputError(f"{name!r} is not a time series; give one such as 'ssb' or 'f_status_by_year'")
    design = design_of(series["trial"])
    rows = [quantiles_with_errors(values, design) for values in series.transpose("year", "trial").to_numpy()]
    return pd.DataFrame(rows, series["year"].to_index())


def convergence(trials: xr.Dataset) -> pd.DataFrame:
    """Show how the estimates of status settle as trials are added.

    Parameters
    ----------
    trials
        The kept trials, from `mcbe.open`.

    Returns
    -------
    pandas.DataFrame
        By number of trials, the two probabilities and the two medians, each with its Monte Carlo error.

    Examples
    --------
    >>> int(analysis.convergence(trials).index[-1]) == trials.sizes["trial"]
    True
    """
    (f, ssb), design = status_values(trials), status_design(trials)
    counts = np.unique(np.ceil(np.linspace(0, f.size, _CONVERGENCE_POINTS + 1)).astype(int))[1:]
    rows = [headline(f[:count], ssb[:count], design.among(slice(count))) for count in counts]
    return pd.DataFrame(rows, pd.Index(counts, name="trials"), list(headline(f, ssb, design)))


EVENTS = ("overfished", "overfishing")


def trials_needed(kept: xr.Dataset, n_run: int, precision: float) -> int | None:
    """How many trials put both probabilities within `precision` 19 times in 20; None with no spread to go by."""
    if not any(varies(kept[name]) for name in STATUS):
        return None
    # Where all trials agree, the margin shrinks as 1/n and not as 1/√n.
    fewest = math.ceil(Z_95**2 / precision * n_run / kept.sizes["trial"])
    return max(trials_for(precision, probabilities(kept).loc[list(EVENTS), "error"].max(), n_run), fewest)
