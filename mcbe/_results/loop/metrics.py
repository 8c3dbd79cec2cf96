"""How each procedure did, against the true benchmarks. Replicates are independent, which gives the errors."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from mcbe._ensemble.store.projections import YEAR
from mcbe._models.protocol import Arrays, Floats

PERIODS = {"first_5": slice(0, 5), "last_10": slice(-10, None), "all": slice(None)}
METRICS = {
    "overfishing": "chance of overfishing, in the mean of the years",
    "overfishing_worst_year": "chance of overfishing in the worst year",
    "overfishing_ever": "chance of overfishing in any of the years",
    "overfishing_under_advice": "chance of overfishing, in the mean of the years that the procedure advised",
    "overfishing_beyond_pstar": "that chance, less the P* that was meant",
    "overfished": "chance of being overfished, in the mean of the years",
    "overfished_worst_year": "chance of being overfished in the worst year",
    "overfished_ever": "chance of being overfished in any of the years",
    "rebuilt": "chance of having reached the spawners at the limit by the period's last year",
    "landings": "mean landings",
    "landings_over_msy": "mean landings over the true MSY, or over the yield at its proxy",
    "discarded": "share of the catch that is discarded dead",
    "closed": "share of the years without landings",
    "variability": "yearly change in the landings over the landings",
    "ssb_bias": "bias of the estimated spawners in their last year, over the true ones",
    "overfishing_miscalled": "share of the estimates that were wrong about overfishing",
    "overfished_miscalled": "share of the estimates that were wrong about being overfished",
    "failed": "share of the assessments that failed",
}
_ROUNDING = 1e-6
"""A stock that is fished at its very limit, or has settled on it, has not passed it."""
Measure = tuple[float, float]


def is_overfishing(f_status: Floats | xr.DataArray) -> Any:
    return f_status > 1 + _ROUNDING


def is_overfished(ssb_status: Floats | xr.DataArray) -> Any:
    return ssb_status < 1 - _ROUNDING


def mean(by_replicate: Floats) -> Measure:
    """The mean and its standard error."""
    size = len(by_replicate)
    return float(by_replicate.mean()), float(
        by_replicate.std(ddof=1) / math.sqrt(size)
    ) if size > 1 else math.nan


def _ratio(above: Floats, below: Floats) -> Measure:
    """The ratio of two sums over the years and replicates, with its error by the delta method."""
    above, below = above.sum(axis=1), below.sum(axis=1)
    if not below.any():
        return math.nan, math.nan
    ratio = float(above.sum() / below.sum())
    return ratio, mean((above - ratio * below) / below.mean())[1]


def _chances(name: str, happened: Floats) -> Iterator[tuple[str, Measure]]:
    yield name, mean(happened.mean(axis=1))
    yield f"{name}_worst_year", mean(1.0 * happened[:, happened.mean(axis=0).argmax()])
    yield f"{name}_ever", mean(np.asarray(happened.any(axis=1), dtype=float))


def _of_estimates(run: Arrays, years: slice) -> Iterator[tuple[str, Measure]]:
    """The measures of the assessments whose data end in these years. The real one, before them, does not count."""

    def of(name: str) -> NDArray[Any]:
        return np.pad(run[name][:, 1:], ((0, 0), (0, 1)))[:, years]

    used = of("converged")
    # A mean of ratios would be all but decided by the few stocks that have collapsed.
    estimated, true = (np.where(used, of(f"{whose}_ssb"), 0) for whose in ("estimated", "true"))
    yield "ssb_bias", _ratio(estimated - true, true)
    for name, status, is_past in (
        ("overfishing", "f_status", is_overfishing),
        ("overfished", "ssb_status", is_overfished),
    ):
        yield (
            f"{name}_miscalled",
            _ratio(used & (is_past(of(f"estimated_{status}")) != is_past(of(f"true_{status}"))), used),
        )
    yield "failed", _ratio(of("assessed") & ~used, of("assessed"))


def measures(run: Arrays, period: str, pstar: float = math.nan) -> dict[str, Measure]:
    """Each metric that applies, with its error. `run` has the arrays of one scenario and procedure, by replicate."""
    years = PERIODS[period]
    landings, discards, last = run["landings"][:, years], run["discards"][:, years], years.stop
    overfishing, advised = is_overfishing(run["f_status"][:, years]), np.isfinite(run["advice"][:, years])
    under_advice = _ratio(overfishing & advised, advised)
    has_target = run["yield_limit"] > 0
    every = {
        **dict(_chances("overfishing", overfishing)),
        "overfishing_under_advice": under_advice,
        "overfishing_beyond_pstar": (under_advice[0] - pstar, under_advice[1]),
        **dict(_chances("overfished", is_overfished(run["ssb_status"][:, years]))),
        "rebuilt": mean(
            np.asarray(
                (run["ssb"][:, :last] >= (1 - _ROUNDING) * run["ssb_limit"][:, None]).any(axis=1), dtype=float
            )
        ),
        "landings": mean(landings.mean(axis=1)),
        "discarded": _ratio(discards, landings + discards),
        "closed": mean((landings == 0).mean(axis=1)),
        "variability": _ratio(abs(np.diff(landings, axis=1)), landings[:, 1:]),
        **dict(_of_estimates(run, years)),
    }
    if has_target.any():
        every["landings_over_msy"] = mean(landings[has_target].mean(axis=1) / run["yield_limit"][has_target])
    return {name: every[name] for name in METRICS if name in every and not math.isnan(every[name][0])}


def runs(loop: xr.Dataset) -> Iterator[tuple[str, str, Arrays]]:
    """Each scenario and procedure with its arrays."""
    for scenario in loop["scenario"].values.tolist():
        for procedure in loop["procedure"].values.tolist():
            own = loop.sel(scenario=scenario, procedure=procedure)
            yield (
                scenario,
                procedure,
                {str(name): own[name].values for name in own if "replicate" in own[name].dims},
            )


def metric_table(loop: xr.Dataset) -> pd.DataFrame:
    """A row for each scenario, procedure, period and metric that applies, with its `value` and `error`."""
    rows = [
        (scenario, procedure, period, metric, *measure)
        for scenario, procedure, run in runs(loop)
        for period in PERIODS
        for metric, measure in measures(run, period, float(loop["pstar"].sel(procedure=procedure))).items()
    ]
    return pd.DataFrame(rows, columns=["scenario", "procedure", "period", "metric", "value", "error"])


def paired_difference(array: xr.DataArray, other: xr.DataArray) -> Measure:
    """The mean difference over the years. Both met the same random numbers, so its error is smaller than either's."""
    return mean((1.0 * array - other).mean(YEAR).values)
