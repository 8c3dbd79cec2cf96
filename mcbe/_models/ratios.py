"""The ratios that are worked out from a fit's stored variables, each against that fit's own benchmarks."""

from collections.abc import Callable

import xarray as xr

from mcbe._models.variables import yearly_f

RATIOS: dict[str, Callable[[xr.Dataset], xr.DataArray]] = {
    "ssb_ratio": lambda data: data["ssb_status"] * data["msst"] / data["ssb_limit"],
    "f_status_by_year": lambda data: data[yearly_f(data)] / data["f_limit"],
    "ssb_status_by_year": lambda data: data["ssb"] / data["msst"],
    "ssb_ratio_by_year": lambda data: data["ssb"] / data["ssb_limit"],
    "depletion": lambda data: data["biomass"] / data["b_unfished" if "b_unfished" in data else "k"],
}
