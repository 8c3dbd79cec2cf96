"""[mse]: the procedures that a closed loop compares, and the futures in which it tries them."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, StrictInt, model_validator

from mcbe._assessment.schema.base import Cv, PositiveReal, Real, Section, default
from mcbe._assessment.schema.changes import Amount, Fraction
from mcbe._assessment.schema.projection import Assumptions, ByFleet, Changes, Fishing, Probability, Rule

SECTION = "mse"
ASSESSMENT, PERFECT, SHORTCUT = "assessment", "perfect", "shortcut"
EVERY_ONE = ""
"""In a table by series or by fleet, the key of a number that was given for them all."""
Years = Annotated[StrictInt, Field(ge=1, le=500)]
Replicates = Annotated[StrictInt, Field(ge=1, le=1_000_000)]
Period = Literal["first_5", "last_10", "all"]


def _dotted(raw: Any, above: tuple[str, ...] = ()) -> Iterator[tuple[str, Any]]:
    if isinstance(raw, Mapping):
        for key, item in raw.items():
            yield from _dotted(item, (*above, str(key)))
    else:
        yield ".".join(above), raw


def _by_name(lower: float, upper: float, whole: bool = False) -> PlainValidator:
    """Reads one number for all, or a table of numbers whose keys may be dotted."""

    def read(raw: Any) -> dict[str, float]:
        numbers = dict(_dotted(raw))
        for name, value in numbers.items():
            if type(value) not in ((int,) if whole else (int, float)) or not lower <= value <= upper:
                given, wanted = (
                    f"{name} = {value!r}".removeprefix(" = "),
                    "whole number" if whole else "number",
                )
                raise ValueError(f"{given} is impossible; give a {wanted} from {lower:g} to {upper:g}")
        return numbers

    return PlainValidator(read)


class Sampling(Section):
    """How the future's data differ from the last years'. Each key is one number, or a table by series or kind."""

    size: Annotated[dict[str, float], _by_name(0.01, 1e6)] = default({})
    """What multiplies the number of samples, both in the noise and in the fit. A CV falls with its square root."""
    noise: Annotated[dict[str, float], _by_name(0, 10)] = default({})
    """What multiplies the standard deviation of the noise. The fit is not told."""
    every: Annotated[dict[str, float], _by_name(0, 500, whole=True)] = default({})
    """The years from one value of an index or a composition to the next; 0 stops it."""
    drift: Annotated[dict[str, float], _by_name(-0.5, 0.5)] = default({})
    """The share by which an index's catchability grows in each year."""
    reported: Annotated[dict[str, float], _by_name(0.01, 10)] = default({})
    """The share of a fleet's catch that reaches the data."""


class Implementation(Section):
    """How the catch differs from the advice. Each key is one number, or a table by fleet of landings."""

    bias: Annotated[dict[str, float], _by_name(0, 10)] = default({})
    """The mean catch over the advice."""
    cv: Annotated[dict[str, float], _by_name(0, 2)] = default({})


class TrueChanges(Changes):
    """A scenario of the closed loop: what differs in the truth, unknown to the analyst."""

    sampling: Sampling = default({})
    implementation: Implementation = default({})


class ShortcutError(Section):
    """The error of a shortcut's estimate of the stock: lognormal, and autocorrelated from year to year."""

    cv: Cv | Literal[0] = 0.3
    autocorrelation: Annotated[Real, Field(ge=0, le=1)] = 0.7
    bias: Annotated[PositiveReal, Field(le=10)] = 1.0


class Tuning(Section):
    """The search for the value of one key at which a risk is just met."""

    key: Literal["pstar", "f", "landings", "catch", "landed_numbers", "ofl_cv", "cap", "index_buffer"]
    within: tuple[Amount, Amount]
    risk: Probability
    metric: Literal[
        "overfishing",
        "overfishing_worst_year",
        "overfishing_ever",
        "overfished",
        "overfished_worst_year",
        "overfished_ever",
    ] = "overfishing"
    period: Period = "all"
    replicates: Replicates = 200

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if not self.within[0] < self.within[1] < math.inf:
            raise ValueError("within is the range to search; give its lower end first, as in [0.1, 0.5]")
        return self


def _has_totals(fishing: Fishing) -> None:
    if any(isinstance(amount, ByFleet) for _, amount in fishing.periods.values()):
        raise ValueError(
            "a closed loop advises one total; give that, and share it with a scenario's allocation"
        )


class Procedure(Rule):
    """An estimator and its schedule, a rule, what is done between assessments, and a cap."""

    estimator: Literal["assessment", "perfect", "shortcut"] = "assessment"
    structure: str | dict[str, Any] | None = None
    """The assessment that is refitted, if not the truth's own: a declared variant's name, or keys laid over it."""
    error: ShortcutError = default({})
    every: Years | None = None
    """The years from one assessment to the next: by default 5, and 1 for perfect knowledge."""
    lag: Annotated[StrictInt, Field(ge=0, le=20)] = 1
    """The years from the last of an assessment's data to the first of its advice."""
    lags: Annotated[dict[str, float], _by_name(1, 20, whole=True)] = default({})
    """The lags of those indices and compositions that have their own."""
    start: StrictInt | None = None
    """The first year of advice; by default `lag` years after the real assessment's last."""
    between: Literal["projection", "hold", "index"] = "projection"
    index: str | None = None
    index_method: Literal["mean", "buffered"] = "mean"
    index_reference: Literal["fitted", "observed"] | None = None
    """The index value that new ones are compared with: by default the fitted one, if an assessment gives it."""
    index_buffer: Amount = 1.0
    cap: Fraction | None = None
    """The largest change from one year's advice to the next, as a share."""
    tune: Tuning | None = None

    @model_validator(mode="after")
    def _has_what_each_key_needs(self) -> Self:
        is_fitted, by_index = self.estimator == ASSESSMENT, self.between == "index"
        for key, is_used, needed in (
            ("structure", is_fitted, f'estimator = "{ASSESSMENT}"'),
            ("error", self.estimator == SHORTCUT, f'estimator = "{SHORTCUT}"'),
            ("index", by_index, 'between = "index"'),
            ("index_method", by_index, 'between = "index"'),
            ("index_reference", by_index, 'between = "index"'),
            ("index_buffer", self.index_method == "buffered", 'index_method = "buffered"'),
        ):
            if key in self.model_fields_set and not is_used:
                raise ValueError(f"{key} means nothing without {needed}; give that, or remove it")
        if not is_fitted and (self.index_reference == "fitted" or self.index_method == "buffered"):
            raise ValueError("only an assessment fits the index; remove index_reference and index_method")
        if self.lag == 0 and self.estimator != PERFECT:
            raise ValueError(
                "a year's data come after its catch, so they cannot set it; give a lag of 1 or more"
            )
        is_solved = self.rebuild or self.average_risk
        if is_solved and self.tune and self.tune.key not in ("cap", "index_buffer"):
            raise ValueError("this rule's amount is solved for already; remove tune")
        _has_totals(self)
        return self


class Risk(Section):
    """The highest chances at which the summary calls a procedure acceptable."""

    overfishing: Probability = 0.5
    """The accepted chance of overfishing, in the mean of all years."""
    overfished: Probability = 0.1
    """The accepted chance of being overfished, in the mean of the last ten years."""


class ClosedLoop(Assumptions, TrueChanges):
    """What it sets of the truth holds in every scenario, and its `start` and `interim` for every procedure."""

    replicates: Replicates = 200
    years: Years = 30
    seed: Annotated[StrictInt, Field(ge=0)] | None = None
    """The seed of the loop's random numbers. By default it is that of the projections, or else the ensemble's."""
    risk: Risk = default({})
    procedures: dict[str, Procedure] = Field(default_factory=dict)
    scenarios: dict[str, TrueChanges] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _has_totals_in_the_interim(self) -> Self:
        _has_totals(self.interim)
        return self
