"""What the template model declares."""

from dataclasses import replace

import xarray as xr

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.formats import Format
from mcbe._models.kind import ModelKind, with_kernels
from mcbe._models.template import audit, checks
from mcbe._models.template.files import TemplateFiles
from mcbe._models.template.schema import TemplateSettings


def _none(*_: object) -> tuple[()]:
    """A template has no tables: its data stay in its own files."""
    return ()


def _narrowed(kind: ModelKind, source: CheckedAssessment | xr.Dataset) -> ModelKind:
    """Equilibria need arrays at age that give the template's own."""
    has_arrays = audit.gives_own_equilibrium(source) if isinstance(source, xr.Dataset) else True
    return kind if has_arrays else replace(kind, equilibria=None)


TEMPLATE = ModelKind(
    Format(
        TemplateSettings,
        tables=_none,
        blocks=_none,
        cautions=_none,
        check=checks.check,
        describe=checks.describe,
        own_files=TemplateFiles,
    ),
    model=with_kernels("mcbe._models.template.model:TemplateModel"),
    stock_measure="spawners",
    refits=True,
    has_posterior=True,
    peel=None,
    extension=None,
    projector=with_kernels("mcbe._models.catch_age.projector:CatchAgeProjector"),
    for_projection=audit.for_projection,
    equilibria=with_kernels("mcbe._models.catch_age.equilibrium:CatchAgeEquilibria"),
    narrowed=_narrowed,
)
