"""Monte Carlo/Bootstrap Ensembles for fish stock assessments.

The names in ``__all__`` are the public interface. Whatever starts with an underscore is private, and so is
the package ``mcbe_model``.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mcbe._errors import AssessmentWarning, InputError, McbeError

__version__ = "0.2.0"

# Imported on first use, so that `mcbe --help` does not wait for numba, Dask and xarray.
_HOMES = {
    "Assessment": "mcbe._models.assessment",
    "Fit": "mcbe._models.fit",
    "bridge": "mcbe._present.bridge",
    "check": "mcbe._present.check",
    "combine": "mcbe._results.structures.combine",
    "compare": "mcbe._present.compare",
    "diagnose": "mcbe._results.diagnostics.diagnose",
    "export": "mcbe._present.exports.export",
    "extend": "mcbe._present.update",
    "fit": "mcbe._models.assessment",
    "import_assessment": "mcbe._importers.importing",
    "init": "mcbe._assessment.examples",
    "interim": "mcbe._present.interim",
    "load": "mcbe._models.assessment",
    "mse": "mcbe._present.mse",
    "open": "mcbe._ensemble.store.read",
    "project": "mcbe._results.projection.project",
    "report": "mcbe._present.report.page",
    "run": "mcbe._ensemble.run.run",
    "summary": "mcbe._present.summary",
    "weigh": "mcbe._present.weighing",
    "write_trial": "mcbe._present.exports.trial",
}

if TYPE_CHECKING:
    from mcbe._assessment.examples import init
    from mcbe._ensemble.run.run import run
    from mcbe._ensemble.store.read import open
    from mcbe._importers.importing import import_assessment
    from mcbe._models.assessment import Assessment, fit, load
    from mcbe._models.fit import Fit
    from mcbe._present.bridge import bridge
    from mcbe._present.check import check
    from mcbe._present.compare import compare
    from mcbe._present.exports.export import export
    from mcbe._present.exports.trial import write_trial
    from mcbe._present.interim import interim
    from mcbe._present.mse import mse
    from mcbe._present.report.page import report
    from mcbe._present.summary import summary
    from mcbe._present.update import extend
    from mcbe._present.weighing import weigh
    from mcbe._results.diagnostics.diagnose import diagnose
    from mcbe._results.projection.project import project
    from mcbe._results.structures.combine import combine

__all__ = [
    "Assessment",
    "AssessmentWarning",
    "Fit",
    "InputError",
    "McbeError",
    "bridge",
    "check",
    "combine",
    "compare",
    "diagnose",
    "export",
    "extend",
    "fit",
    "import_assessment",
    "init",
    "interim",
    "load",
    "mse",
    "open",
    "project",
    "report",
    "run",
    "summary",
    "weigh",
    "write_trial",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mcbe' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)
