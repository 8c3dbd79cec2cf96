"""Which numbers at age go into AGEPRO's bootstrap file."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mcbe._assessment.schema.base import Section, Span


class Agepro(Section):
    """[agepro]: which year's numbers and which recruits are exported.

    They are ASAP's `MCMCnyear_opt` and `fillR_opt`.
    """

    year: Literal["next", "last"] = "next"
    """Whose 1 January the numbers are for: the year after the assessment's last, or that last year."""
    recruits: Annotated[Literal["curve", "estimated"] | Span | None, Field(union_mode="left_to_right")] = None
    """The first age: the curve's prediction, the fit's own estimate, or the geometric mean of these years.

    By default it is the estimate where there is one, and otherwise the prediction.
    """

    @model_validator(mode="after")
    def _has_such_recruits(self) -> Self:
        if self.year == "next" and self.recruits == "estimated":
            raise ValueError(
                'the next year has no estimated recruits; give "curve" or years, or year = "last"'
            )
        return self
