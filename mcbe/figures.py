"""The report's figures. Each function returns a matplotlib Figure; its arguments are as in `mcbe.analysis`."""

from mcbe._present.figures.comparison import comparison
from mcbe._present.figures.curves import equilibrium, selectivity, spawner_recruit
from mcbe._present.figures.densities import density
from mcbe._present.figures.draws import drivers, kept_and_rejected, response
from mcbe._present.figures.fits import composition_fit, composition_residuals, series_fit
from mcbe._present.figures.series import convergence, time_series
from mcbe._present.figures.status import phase, status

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
