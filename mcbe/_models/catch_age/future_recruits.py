"""The recruits that a stored fit will have."""

import numpy as np
import xarray as xr

from mcbe._assessment.schema.changes import FutureRecruitment
from mcbe._models.recruits import FutureRecruits

_FAR_APART = 1.2
LONG_RUN = 30
"""How many years after the last deviation autocorrelated recruits count as settled."""


def are_far_apart(*levels: float) -> bool:
    return max(levels) > _FAR_APART * min(levels)


def future_recruits(trials: xr.Dataset, given: FutureRecruitment) -> FutureRecruits:
    """How these trials' recruits will scatter.

    Trials without `last_deviation` are taken to have deviations around their curve, the last of them 0.
    """
    own_sigma, own_rho = trials["sigma_r"].values, trials["autocorrelation"].values
    rho = own_rho if given.autocorrelation is None else np.full(own_rho.shape, given.autocorrelation)
    log_bias, last, years_since = np.log(trials["bias_correction"].values), np.zeros(rho.shape), 1
    if "last_deviation" in trials:
        year = trials["last_deviation"].attrs.get("year")
        if rho.any():
            last = trials["last_deviation"].values
            years_since = int(trials["year"][-1]) + 1 - int(trials["year"][0] if year is None else year)
        if year is None:  # The fit's own recruits are the expected ones, so there is no other centre.
            log_bias = log_bias * np.nan
    if given.mean_of:  # The curve is not used.
        log_bias, last = log_bias * np.nan, last * 0
    sigma = own_sigma if given.sigma is None else np.full(own_sigma.shape, given.sigma)
    return FutureRecruits(sigma, rho, own_sigma, own_rho, log_bias, last, years_since)
