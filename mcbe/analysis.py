"""Tables and estimates from an ensemble.

`trials` is a dataset from `mcbe.open`. `base` and `draws` are the store's groups of those names, as
`xarray.open_zarr(store, group="base")` gives them. Each `error` is a Monte Carlo standard error.
"""

from mcbe._present.filtering import filtering
from mcbe._results.analysis.benchmarks import status_table
from mcbe._results.analysis.density import density
from mcbe._results.analysis.drivers import variance_shares
from mcbe._results.analysis.estimates import probability, quantile
from mcbe._results.analysis.limits import restate
from mcbe._results.analysis.refilter import refilter
from mcbe._results.analysis.residuals import composition_residuals, series_residuals
from mcbe._results.analysis.status import bands, convergence, probabilities

__all__ = [
    "bands",
    "composition_residuals",
    "convergence",
    "density",
    "filtering",
    "probabilities",
    "probability",
    "quantile",
    "refilter",
    "restate",
    "series_residuals",
    "status_table",
    "variance_shares",
]
