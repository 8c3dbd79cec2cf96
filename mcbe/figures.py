"""The report's figures. Each function returns a matplotlib Figure; its arguments are as in `mcbe.analysis`."""

from mcbe._figures.comparison import comparison
from mcbe._figures.curves import equilibrium, selectivity, spawner_recruit
from mcbe._figures.densities import density
from mcbe._figures.draws import drivers, kept_and_rejected, response
from mcbe._figures.fits import composition_fit, composition_residuals, series_fit
from mcbe._figures.series import convergence, time_series
from mcbe._figures.status import phase, status

__all__ = [
    "comparison",
    "composition_fit",
    "composition_residuals",
    "convergence",
    "density",
    "drivers",
    "equilibrium",
    "kept_and_rejected",
    "phase",
    "response",
    "selectivity",
    "series_fit",
    "spawner_recruit",
    "status",
    "time_series",
]
