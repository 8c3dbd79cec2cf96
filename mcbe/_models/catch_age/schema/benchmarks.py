"""[benchmarks]: the limits that status is judged against, and the conventions on which they rest."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, StrictInt, model_validator

from mcbe._assessment.schema.base import PositiveNumber, PositiveReal, Section, Share, Span, YearSpan, default
from mcbe._assessment.schema.reference_points import Limit

LastYears = Annotated[StrictInt, Field(ge=1)]


class MeanOverAges(Section):
    ages: Span
    weighting: Literal["none", "numbers", "biomass"] = "none"


class CatchWeights(Section):
    """Names of weights, each for the catch of all fleets of its kind."""

    landings: str
    discards: str | None = None
    """The weight of discarded fish; by default that of the landings."""


class Benchmarks(Section):
    limit: Limit = "Fmsy"
    proxies: list[Limit] = default(["F20%", "F30%", "F40%", "Fmax", "F0.1"])
    proxy_recruits: Literal["equilibrium"] | YearSpan = "equilibrium"
    """What scales the proxies: the curve's equilibrium recruits, or the mean recruits of these years."""
    msst: Annotated[Literal["1 - M"] | Share, Field(union_mode="left_to_right")] = default(0.75)
    """MSST as a share of the spawners at the limit."""
    min_spawners: PositiveNumber | None = None
    """MSST itself, such as Blim, in place of msst."""
    current_years: LastYears = 3
    share_years: LastYears | None = None
    """The last years from which the fleets' shares of F come; by default the current years."""
    mean: Literal["geometric", "arithmetic"] = "geometric"
    life_history_years: YearSpan | None = None
    selectivity_years: YearSpan | None = None
    catch_weight: Literal["shares", "own"] | CatchWeights = "shares"
    reported_f: Literal["apical", "sum"] | MeanOverAges = "apical"
    max_f: PositiveReal = 10.0
    """A benchmark that is not reached below this F is reported as not found."""

    @model_validator(mode="after")
    def _has_one_threshold(self) -> Self:
        if self.min_spawners and "msst" in self.model_fields_set:
            raise ValueError("msst and min_spawners each set MSST; give only one of them")
        return self

    @property
    def f_basis(self) -> str:
        """What is meant by F, in words."""
        if isinstance(basis := self.reported_f, str):
            return {"apical": "apical F", "sum": "sum of the fleets' F"}[basis]
        weighted = "" if basis.weighting == "none" else f", weighted by {basis.weighting}"
        return f"mean F of ages {basis.ages[0]}-{basis.ages[1]}{weighted}"

    def conventions(self, last_year: int) -> Iterator[str]:
        """The conventions behind the benchmarks, in words, each with its key."""
        first = last_year - self.current_years + 1
        years = (
            f"the {self.mean} mean over {first}-{last_year} of the" if first < last_year else f"{last_year}'s"
        )
        yield f"current F is {years} {self.f_basis} (current_years, mean, reported_f)"
        for what, key in (("life history", "life_history_years"), ("selectivity", "selectivity_years")):
            first, last = getattr(self, key) or (last_year, last_year)
            yield f"{what} is {f'the mean of {first}-{last}' if first < last else f'that of {last}'} ({key})"
        weights = {
            "shares": "their mean over the fleets, by shares of F",
            "own": "what they do in their own fleet",
        }
        named = self.catch_weight
        weight = weights[named] if isinstance(named, str) else f"what weight.{named.landings} gives"
        yield f"landed fish weigh {weight} (catch_weight)"
