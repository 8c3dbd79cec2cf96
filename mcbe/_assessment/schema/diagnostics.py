"""[diagnostics]: the refits that `mcbe diagnose` makes. No trial depends on them."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, StrictBool, StrictInt, model_validator

from mcbe._assessment.limits import MAX_NAMED
from mcbe._assessment.schema.base import Real, Section
from mcbe._assessment.schema.ensemble import METHODS, Method

MOST_REFITS = 100_000
FEWEST_COVERAGE_TRIALS = 19
"""The range of this many is a 90% interval."""
_MOST_POINTS = 1_000
Count = Annotated[StrictInt, Field(ge=0, le=MOST_REFITS)]


class Profile(Section):
    parameter: str
    lower: Real | None = None
    upper: Real | None = None
    points: Annotated[StrictInt, Field(ge=2, le=_MOST_POINTS)] = 11
    values: Annotated[list[Real], Field(min_length=1, max_length=_MOST_POINTS)] | None = None

    @model_validator(mode="after")
    def _has_one_grid(self) -> Self:
        if self.values and self.model_fields_set & {"lower", "upper", "points"}:
            raise ValueError("give either values, or lower, upper and points")
        if (self.lower is None) != (self.upper is None):
            raise ValueError("give both lower and upper, or neither")
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise ValueError(f"lower ({self.lower:g}) must be below upper ({self.upper:g})")
        return self


def _as_profile(raw: Any) -> Any:
    return {"parameter": raw} if isinstance(raw, str) else raw


class Diagnostics(Section):
    """[diagnostics]: which refits to make. None stands for a default that depends on the model and its data."""

    sensitivities: Annotated[dict[str, dict[str, Any]], Field(max_length=MAX_NAMED)] = Field(
        default_factory=dict
    )
    """Each sensitivity run's edits to lay over the assessment, by name."""
    retrospective: Count | None = None
    profiles: list[Annotated[Profile, BeforeValidator(_as_profile)]] | None = None
    jitter: Count = 20
    jitter_size: Annotated[Real, Field(gt=0, le=1)] = 0.1
    residuals: StrictBool = True
    self_test: Count = 50
    spawner_recruit: Count | None = None
    hindcast: Count | None = None
    coverage: Count = 0
    coverage_trials: Annotated[StrictInt, Field(ge=FEWEST_COVERAGE_TRIALS, le=MOST_REFITS)] = 200
    coverage_methods: Annotated[list[Method], Field(min_length=1)] = Field(
        default_factory=lambda: list(METHODS)
    )


DIAGNOSTICS: dict[str, Any] = {
    "sensitivities": {},
    "retrospective": 0,
    "profiles": [],
    "jitter": 0,
    "residuals": False,
    "self_test": 0,
    "spawner_recruit": 0,
    "hindcast": 0,
    "coverage": 0,
}
"""Each diagnostic, with the value that leaves it out."""
