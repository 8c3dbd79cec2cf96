"""Labels the trials that share a posterior's chain, since their Monte Carlo errors are not independent."""

import numpy as np
import xarray as xr

from mcbe._ensemble.store.format import method_of
from mcbe._ensemble.trials.chains import TRIALS_OF_A_SHARED_CHAIN

CHAIN_NUMBER = "chain_number"


def with_chain_numbers(trials: xr.Dataset) -> xr.Dataset:
    """The trials with a coordinate that numbers their chains, if neighbours share one.

    They do in a posterior without draws, and only there do all trials have one optimum.
    """
    if method_of(trials) != "posterior" or "trial" not in trials.dims or CHAIN_NUMBER in trials.coords:
        return trials
    optima = np.asarray(trials.get("objective", ()))
    if np.unique(optima[np.isfinite(optima)]).size != 1:
        return trials
    numbers = trials["trial"].to_numpy() // TRIALS_OF_A_SHARED_CHAIN
    return trials.assign_coords(
        {CHAIN_NUMBER: ("trial", numbers, {"long_name": "chain that holds the trial"})}
    )
