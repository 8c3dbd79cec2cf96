"""What a closed loop asks of a model beside its yearly step: the data that a stock gives, and quick refits to them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.inputs import Inputs
from mcbe._models.projector import Conditions, Rows
from mcbe._models.protocol import Arrays, Floats


@dataclass(frozen=True)
class TrueStocks:
    """The fits that stand for the truth, from which an `Observer` is made."""

    assessment: CheckedAssessment
    """Their assessment, as one fit needs it."""
    base: xr.Dataset
    parameters: pd.DataFrame
    """Their estimates, with a row for each and the parameters' names as columns."""
    layout: Inputs
    inputs: Iterable[Floats]
    """Their input vectors, in that layout. They can be read once."""


class Observer(Protocol):
    """Gives the values that series would have without noise. It is made from `TrueStocks` and the series wanted."""

    @property
    def series(self) -> Sequence[str]:
        """The series that it samples: those wanted, such as "indices.trawl", and any other fleet that still fishes."""

    @property
    def notes(self) -> Sequence[str]:
        """What the reader of a closed loop with these data should know."""

    def expected(self, series: str, rows: Rows, year: int, stock: Arrays, conditions: Conditions) -> Floats:
        """A series' value by replicate and bin, from what that year's step gave with `AT_AGE`.

        A catch or an index has one bin. A composition's bins are in any unit, and all 0 where no fish were caught.
        """


@dataclass(frozen=True)
class Refits:
    """Fits of one assessment to several sets of data. Every array has a row for each."""

    variables: Arrays
    """The values of the variables in the model's layout, by name."""
    converged: NDArray[np.bool_]
    indices: dict[str, Floats]
    """Each index's fitted values, in the years in which it has one."""


class Updater(Protocol):
    """Refits an assessment of later years. Threads may share it.

    It is made from the model, and from one input vector and start of the kind that it will meet.
    """

    def refit(self, values: Floats, starts: Floats, /) -> Refits:
        """Fits each input vector from its own earlier estimates, which are NaN for the new parameters.

        One that does not converge is fitted again from cold. A row depends on no other.
        """
