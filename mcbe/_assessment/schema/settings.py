"""The keys that the assessments of every model share."""

from typing import Literal, Self

from pydantic import model_validator

from mcbe._assessment.schema.agepro import Agepro
from mcbe._assessment.schema.awaited import Awaited
from mcbe._assessment.schema.base import Quantity, Section, default, quantities
from mcbe._assessment.schema.diagnostics import Diagnostics
from mcbe._assessment.schema.ensemble import Ensemble
from mcbe._assessment.schema.imported import ImportRecord
from mcbe._assessment.schema.loop import ClosedLoop
from mcbe._assessment.schema.projection import Projection

FORMAT_VERSION = 1


class Settings(Section):
    format_version: Literal[1]
    name: str
    description: str = ""
    """Shown wherever results are, so this is the place to say that data are simulated."""
    model: str
    ensemble: Ensemble = default({})
    projection: Projection = default({})
    mse: ClosedLoop | None = None
    diagnostics: Diagnostics = default({})
    agepro: Agepro = default({})
    imported: ImportRecord | None = None
    awaited: Awaited | None = None

    def owner(self, quantity: Quantity) -> Quantity:
        """The quantity itself, or the one whose value it shares."""
        if quantity.same_as is None:
            return quantity
        return {each.name: each for _, each in quantities(self)}[quantity.same_as]

    def name_quantities(self) -> None:
        for path, quantity in quantities(self):
            quantity.name = ".".join(map(str, path))

    @model_validator(mode="after")
    def _has_named_quantities(self) -> Self:
        self.name_quantities()
        return self
