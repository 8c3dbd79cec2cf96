"""The ensemble: what is bootstrapped, what is drawn, and which trials are kept."""

import math
import re
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, StrictInt, model_validator

from mcbe._assessment.findings import suggestion
from mcbe._assessment.schema.base import Cv, PositiveReal, Real, Section, Span, default

MAX_TRIALS = 10_000_000
STRUCTURE_WEIGHT = "structure_weight"
TARGET_ACCEPTANCE = 0.85
Method = Literal["bootstrap", "effective_bootstrap", "posterior"]
METHODS: tuple[Method, ...] = get_args(Method)
_NORMAL_REACH = 8.3
"""The furthest that a normal draw can reach, in standard deviations: the smallest uniform number's quantile."""
_FAR_TAIL = 5.0
_JUST_INSIDE = 1e-12


def _as_list(raw: Any) -> Any:
    return [raw] if isinstance(raw, str) else raw


Names = Annotated[list[str], BeforeValidator(_as_list), Field(min_length=1)]


def input_name(key: str) -> str:
    """The one name of an input. A column at age has the same, whichever of the two tables holds it."""
    return re.sub(r"^at_age_by_year\.", "at_age.", key)


class Drawn(Section):
    input: Annotated[Names, AfterValidator(lambda keys: list(map(input_name, keys)))]
    """The inputs' keys. A distribution of one number gives the same number to them all."""
    multiply: StrictBool = False
    """Multiplies the input by the draw, where otherwise the draw replaces it."""
    years: Span | None = None
    """The years of a series that the draw applies to."""

    @property
    def is_relative(self) -> bool:
        """Whether what it gives depends on the inputs' own values."""
        return self.multiply or (isinstance(self, MultivariateNormal) and self.mean is None)

    def inputs_by_variable(self, name: str) -> dict[str, list[str]]:
        """The name under which each drawn number is stored, and the inputs that take it."""
        if isinstance(self, Truncated) or len(self.input) == 1:
            return {name: self.input}
        return {f"{name}_{position}": [key] for position, key in enumerate(self.input, start=1)}


class Truncated(Drawn):
    lower: Real | None = None
    upper: Real | None = None

    @property
    def bounds(self) -> tuple[float, float]:
        return -math.inf if self.lower is None else self.lower, math.inf if self.upper is None else self.upper

    @property
    def reach(self) -> tuple[float, float]:
        """The lowest and the highest value that can be drawn. A continuous draw is never on a bound."""
        return _just_inside(*self.bounds)

    @model_validator(mode="after")
    def _bounds_are_in_order(self) -> Self:
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise ValueError(f"lower ({self.lower:g}) must be below upper ({self.upper:g})")
        return self


def _just_inside(lower: float, upper: float) -> tuple[float, float]:
    margin = (upper - lower) * _JUST_INSIDE
    return lower + margin, upper - margin


def _normal_reach(mean: float, sd: float, lower: float, upper: float) -> tuple[float, float]:
    centre, half_width = min(max(mean, lower), upper), _NORMAL_REACH * sd
    return _just_inside(max(lower, centre - half_width), min(upper, centre + half_width))


def _require_values_within(mean: float, sd: float, lower: float, upper: float) -> None:
    if sd == 0 or lower >= upper or lower > mean + _FAR_TAIL * sd or upper < mean - _FAR_TAIL * sd:
        raise ValueError(
            "lower and upper leave almost none of the distribution; check them, its centre and its spread"
        )


class Uniform(Truncated):
    distribution: Literal["uniform"]
    lower: Real
    upper: Real


class Integer(Truncated):
    distribution: Literal["integer"]
    lower: StrictInt
    upper: StrictInt

    @property
    def reach(self) -> tuple[float, float]:
        return self.bounds


class Normal(Truncated):
    distribution: Literal["normal"]
    mean: Real
    sd: PositiveReal

    @property
    def reach(self) -> tuple[float, float]:
        return _normal_reach(self.mean, self.sd, *self.bounds)

    @model_validator(mode="after")
    def _has_values(self) -> Self:
        _require_values_within(self.mean, self.sd, *self.bounds)
        return self


class Lognormal(Truncated):
    distribution: Literal["lognormal"]
    mean: PositiveReal
    cv: Cv

    @property
    def on_log_scale(self) -> tuple[float, float, float, float]:
        """The logarithm's mean, standard deviation and bounds."""
        lower, upper = (math.log(bound) if bound > 0 else -math.inf for bound in self.bounds)
        variance = math.log1p(self.cv**2)
        return math.log(self.mean) - variance / 2, math.sqrt(variance), lower, upper

    @property
    def reach(self) -> tuple[float, float]:
        lowest, highest = _normal_reach(*self.on_log_scale)
        return math.exp(lowest), math.exp(min(highest, 709))

    @model_validator(mode="after")
    def _has_values(self) -> Self:
        _require_values_within(*self.on_log_scale)
        return self


class Beta(Truncated):
    distribution: Literal["beta"]
    alpha: PositiveReal
    beta: PositiveReal

    @property
    def bounds(self) -> tuple[float, float]:
        lower, upper = super().bounds
        return max(lower, 0.0), min(upper, 1.0)

    @model_validator(mode="after")
    def _has_values(self) -> Self:
        mean = self.alpha / (self.alpha + self.beta)
        _require_values_within(
            mean, math.sqrt(mean * (1 - mean) / (self.alpha + self.beta + 1)), *self.bounds
        )
        return self


class MultivariateNormal(Drawn):
    distribution: Literal["multivariate_normal"]
    mean: list[Real] | None = None
    """The means; by default the inputs' own values, or 1 for multipliers."""
    covariance: list[list[Real]]
    log_scale: StrictBool | Annotated[list[str], BeforeValidator(_as_list)] = False
    """The inputs whose logarithms the mean and the covariance describe; true for all."""

    @property
    def is_logged(self) -> list[bool]:
        """Whether each input is drawn on the log scale."""
        if isinstance(self.log_scale, bool):
            return [self.log_scale] * len(self.input)
        return [key in map(input_name, self.log_scale) for key in self.input]

    def centre(self, own_values: list[float]) -> list[float]:
        """The mean, on each input's scale of drawing. It is NaN for the logarithm of a value that has none."""
        values = zip([1.0] * len(self.input) if self.multiply else own_values, self.is_logged, strict=True)
        return self.mean or [
            (math.log(value) if value > 0 else math.nan) if logged else value for value, logged in values
        ]

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        count = len(self.input)
        for key in self.log_scale if isinstance(self.log_scale, list) else ():
            if input_name(key) not in self.input:
                raise ValueError(
                    f'log_scale names "{key}", which is not in input; {suggestion(key, self.input)}'
                )
        if {len(self.covariance), *map(len, self.covariance), len(self.mean or self.input)} != {count}:
            raise ValueError(f"{count} inputs need {count} means and a covariance of {count} × {count}")
        matrix = np.array(self.covariance)
        if not np.allclose(matrix, matrix.T, rtol=1e-6, atol=0):
            raise ValueError("the covariance is not symmetric; correct it")
        try:
            np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            raise ValueError("the covariance is not positive definite; give it with more digits") from None
        return self


class TableRows(Drawn):
    distribution: Literal["table"]
    file: str
    columns: Names | None = None
    """One for each input; or, for a whole curve at age, one for each age. By default they are headed by the ages."""

    @property
    def is_curve(self) -> bool:
        at_age = all(key.startswith("at_age.") for key in self.input)
        return at_age and (self.columns is None or len(self.input) == 1 < len(self.columns))

    def inputs_by_variable(self, name: str) -> dict[str, list[str]]:
        """A curve's one number is its mean over the ages."""
        return {name: self.input} if self.is_curve else super().inputs_by_variable(name)

    @model_validator(mode="after")
    def _has_its_columns(self) -> Self:
        if not self.is_curve and len(self.columns or ()) != len(self.input):
            raise ValueError(f"give columns, with one for each of the {len(self.input)} inputs")
        return self


AnyDraw = Uniform | Integer | Normal | Lognormal | Beta | MultivariateNormal | TableRows
Draw = Annotated[AnyDraw, Field(discriminator="distribution")]


class Range(Section):
    above: Real | None = None
    below: Real | None = None

    @model_validator(mode="after")
    def _holds_values(self) -> Self:
        if self.above is None and self.below is None:
            raise ValueError("give above, below or both")
        if self.above is not None and self.below is not None and self.above >= self.below:
            raise ValueError(
                f"no trial is above {self.above:g} and below {self.below:g}; give the range to keep"
            )
        return self


Probability = Annotated[Real, Field(ge=0, le=1)]


def _lower_first(quantiles: tuple[float, float]) -> tuple[float, float]:
    if quantiles[0] >= quantiles[1]:
        raise ValueError("give the lower quantile first, and below the upper")
    return quantiles


Quantiles = Annotated[tuple[Probability, Probability], AfterValidator(_lower_first)]


def _every_if_true(raw: Any) -> Any:
    return ["*"] * raw if isinstance(raw, bool) else _as_list(raw)


class Filters(Section):
    max_gradient: PositiveReal = 0.01
    positive_definite_hessian: StrictBool = False
    away_from_bounds: Annotated[list[str], BeforeValidator(_every_if_true)] = Field(default_factory=list)
    """Estimated parameters that must stay `bound_margin` of their range from both bounds. "*" stands for any text."""
    bound_margin: Annotated[Real, Field(ge=0, lt=0.5)] = 0.01
    ranges: dict[str, Range] = Field(default_factory=dict)
    """The open range in which a kept trial lies, by result, parameter or draw."""
    quantiles: dict[str, Quantiles] = Field(default_factory=dict)


class Ensemble(Section):
    trials: Annotated[StrictInt, Field(ge=1, le=MAX_TRIALS)] = 4000
    seed: Annotated[StrictInt, Field(ge=0)] = 1
    method: Method = "bootstrap"
    bootstrap: list[Literal["landings", "discards", "indices", "compositions"]] = default(
        ["landings", "discards", "indices", "compositions"]
    )
    draws: dict[str, Draw] = Field(default_factory=dict)
    restarts: Literal["auto", "off", "all"] = "auto"
    """Where else each trial looks for a better optimum; "auto" lets pilot trials decide."""
    chain_length: Annotated[StrictInt, Field(ge=2, le=10_000)] | None = None
    """The transitions in each trial's chain, for a posterior. By default pilot chains decide."""
    target_acceptance: Annotated[Real, Field(ge=0.5, le=0.99)] = TARGET_ACCEPTANCE
    """The acceptance that a posterior's sampler aims for. The nearer 1, the shorter its steps."""
    filters: Filters = default({})
    structures: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Each model structure's keys to lay over the assessment, and its `structure_weight`, by name."""
    structure_grid: dict[str, dict[str, dict[str, Any]]] = Field(default_factory=dict)
    """Each choice's options, which are written like structures. Every combination of options is a structure."""

    @property
    def resampled(self) -> list[str]:
        """The kinds of data that trials resample."""
        return [] if self.method == "posterior" else list(self.bootstrap)

    @property
    def drawn_inputs(self) -> list[str]:
        return [key for draw in self.draws.values() for key in draw.input]
