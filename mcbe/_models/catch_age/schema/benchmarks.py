"""[benchmarks]: the limits that status is judged against."""

from typing import Annotated, Literal

from pydantic import Field, StrictInt

from mcbe._assessment.schema.base import PositiveReal, Section, Share, YearSpan, default
from mcbe._assessment.schema.reference_points import Limit


class Benchmarks(Section):
    limit: Limit = "Fmsy"
    proxies: list[Limit] = default(["F20%", "F30%", "F40%", "Fmax", "F0.1"])
    proxy_recruits: Literal["equilibrium"] | YearSpan = "equilibrium"
    """What scales the proxies: the curve's equilibrium recruits, or the mean recruits of these years."""
    msst: Annotated[Literal["1 - M"] | Share, Field(union_mode="left_to_right")] = default(0.75)
    """MSST as a share of the spawners at the limit."""
    current_years: Annotated[StrictInt, Field(ge=1)] = 3
    max_f: PositiveReal = 10.0
    """A benchmark that is not reached below this F is reported as not found."""
