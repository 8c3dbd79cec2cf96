"""Monte Carlo/Bootstrap Ensembles for fish stock assessments.

The names in ``__all__`` are the public interface. Whatever starts with an underscore is private, and so is
the package ``mcbe_model``.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mcbe._errors import AssessmentWarning, InputError, McbeError

__version__ = "0.1.0"

# Imported on first use, so that `mcbe --help` does not wait for numba, Dask and xarray.
_HOMES = {
    "Assessment": "mcbe._assessment.assessment",
    "Fit": "mcbe._models.fit",
    "check": "mcbe._checking",
    "compare": "mcbe._report.page",
    "diagnose": "mcbe._diagnostics.diagnose",
    "fit": "mcbe._models.registry",
    "import_assessment": "mcbe._importing",
    "init": "mcbe._assessment.examples",
    "load": "mcbe._assessment.load",
    "open": "mcbe._store.read",
    "project": "mcbe._projection.project",
    "report": "mcbe._report.page",
    "run": "mcbe._run.run",
    "summary": "mcbe._analysis.summary",
    "write_trial": "mcbe._store.trial",
}

if TYPE_CHECKING:
    from mcbe._analysis.summary import summary
    from mcbe._assessment.assessment import Assessment
    from mcbe._assessment.examples import init
    from mcbe._assessment.load import load
    from mcbe._checking import check
    from mcbe._diagnostics.diagnose import diagnose
    from mcbe._importing import import_assessment
    from mcbe._models.fit import Fit
    from mcbe._models.registry import fit
    from mcbe._projection.project import project
    from mcbe._report.page import compare, report
    from mcbe._run.run import run
    from mcbe._store.read import open
    from mcbe._store.trial import write_trial

__all__ = [
    "Assessment",
    "AssessmentWarning",
    "Fit",
    "InputError",
    "McbeError",
    "check",
    "compare",
    "diagnose",
    "fit",
    "import_assessment",
    "init",
    "load",
    "open",
    "project",
    "report",
    "run",
    "summary",
    "write_trial",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mcbe' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)
