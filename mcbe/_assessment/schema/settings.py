"""The keys that the assessments of every model share."""

from typing import Literal, Self

from pydantic import model_validator

from mcbe._assessment.schema.base import Section, default, quantities
from mcbe._assessment.schema.ensemble import Ensemble

FORMAT_VERSION = 1


class Settings(Section):
    format_version: Literal[1]
    name: str
    description: str = ""
    """Shown wherever results are, so this is the place to say that data are simulated."""
    model: str
    ensemble: Ensemble = default({})

    @model_validator(mode="after")
    def _name_quantities(self) -> Self:
        for path, quantity in quantities(self):
            quantity.name = ".".join(map(str, path))
        return self
