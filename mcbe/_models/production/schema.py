"""The whole assessment.toml of a surplus-production model."""

from typing import Annotated, Literal

from pydantic import Field

from mcbe._assessment.schema.base import (
    Domain,
    Multiplier,
    PositiveParameter,
    PositiveReal,
    Quantity,
    Section,
    Years,
    default,
    number,
)
from mcbe._assessment.schema.ensemble import Ensemble
from mcbe._assessment.schema.settings import Settings

TIMINGS = ("start", "mean", "end")


class Tables(Section):
    landings: str = "landings.csv"
    indices: str = "indices.csv"


class Units(Section):
    biomass: Annotated[str, Field(min_length=1)] = "t"
    """The unit that biomass and catch share. It is only a label."""


class Production(Section):
    msy: PositiveParameter
    k: PositiveParameter
    b1_over_k: PositiveParameter
    b1_penalty: Multiplier = default(0)
    """Counts ln(B1/K), where that is above 0, as a residual with this multiplier."""
    objective: Literal["least_squares", "least_absolute_values"] = "least_squares"
    max_f: Annotated[PositiveReal, Field(le=50)] = 8.0

    @property
    def is_absolute(self) -> bool:
        return self.objective == "least_absolute_values"


class Fleet(Section):
    """A series of catches. The model takes their sum."""


class Index(Section):
    q: PositiveParameter
    timing: Literal["start", "mean", "end"] = "mean"
    multiplier: Multiplier = default(1)


class Benchmarks(Section):
    msst: Annotated[Quantity, number(Domain(0, 1, excludes_lower=True))] = default(1)
    """MSST as a share of the biomass at MSY."""


class ResidualEnsemble(Ensemble):
    bootstrap: list[Literal["indices"]] = default(["indices"])  # type: ignore[assignment]


class ProductionSettings(Settings):
    model: Literal["production"]
    years: Years
    units: Units = default({})
    tables: Tables = default({})
    production: Production
    fleets: Annotated[dict[str, Fleet], Field(min_length=1)]
    indices: Annotated[dict[str, Index], Field(min_length=1)]
    benchmarks: Benchmarks = default({})
    ensemble: ResidualEnsemble = default({})
