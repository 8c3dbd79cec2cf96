"""Finds an index that a fit misses to one side. Neither its residuals' spread nor their runs would show that."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from mcbe._models.protocol import Floats

_RARE = 0.002
"""A sound fit leaves an index with signs all alike less often than this."""
_FAR = 4.0
"""The standard errors by which an index's mean residual must miss 0."""


def chance_of_like_signs(residuals: Floats) -> float:
    """The chance that so many residuals all have one sign, 2 × 0.5ⁿ; NaN if they do not."""
    signs = np.sign(residuals[residuals != 0])
    return 2 * 0.5**signs.size if signs.size and np.ptp(signs) == 0 else np.nan


def errors_from_zero(residuals: Floats, log_sd: Floats) -> float:
    """The weighted mean residual over its standard error, which grows if the residuals spread more than assumed.

    It is 0 where catchability is estimated freely.
    """
    spread = np.std(residuals / log_sd, ddof=1) if residuals.size > 1 else 1.0
    return float((residuals / log_sd**2).sum() / np.sqrt((log_sd**-2).sum()) / max(spread, 1.0))


def is_one_sided(residuals: Floats, log_sd: Floats) -> bool:
    return residuals.size > 2 and (
        chance_of_like_signs(residuals) < _RARE or abs(errors_from_zero(residuals, log_sd)) > _FAR
    )


def one_sided_indices(fit: xr.Dataset) -> Iterator[str]:
    """A warning for each fitted index whose values lie to one side of its predictions."""
    if "observation_kind" not in fit:
        return
    series, log_sd = fit["observation_series"].values, fit["log_sd"].values
    with np.errstate(all="ignore"):
        residuals = np.log(fit["observed"].values / fit["predicted"].values)
    usable = (fit["observation_kind"].values == "index") & np.isfinite(residuals) & (log_sd > 0)
    terms = dict(zip(fit["component"].values, fit["likelihood"].values, strict=True))
    for name in dict.fromkeys(series[usable]):
        rows = usable & (series == name)
        if terms.get(f"indices.{name}") != 0 and is_one_sided(residuals[rows], log_sd[rows]):
            is_above = residuals[rows].mean() > 0
            count = np.count_nonzero((residuals[rows] > 0) == is_above)
            yield (
                f"Index {name} lies {'above' if is_above else 'below'} the fit in {count} of its {rows.sum()} years, "
                f"by {abs(np.mean(residuals[rows] / log_sd[rows])):.1f} standard deviations on average. It disagrees "
                "with the other data about the stock's size: check its units, and its catchability if that is "
                "fixed, bounded or has a prior."
            )
