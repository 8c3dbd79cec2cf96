"""The base fit as users get it, whichever model makes it."""

from dataclasses import replace

from mcbe._models.fit import ModelFit
from mcbe._models.protocol import Model
from mcbe._models.registry import kind_of


def base_fit(model: Model) -> ModelFit:
    """Its warnings start with the assessment's own, and so those reach every command and the store."""
    fit = model.fit_base()
    conventions = (
        kind_of(model.assessment).convention_warnings(model.assessment, fit) if fit.converged else ()
    )
    return replace(
        fit, warnings=tuple(dict.fromkeys((*model.assessment.cautions, *conventions, *fit.warnings)))
    )
