"""What a procedure of the user's own is shown. It holds copies of what has been released, and nothing of the truth."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mcbe._assessment.findings import suggestion
from mcbe._models.protocol import Floats


@dataclass(frozen=True)
class Observed:
    """A series' values by year and bin."""

    years: tuple[int, ...]
    bins: tuple[str, ...]
    values: Floats


@dataclass(frozen=True)
class Knowledge:
    """What managers know of one replicate when they set a year's catch."""

    year: int
    proposed: float
    """What the procedure's own rule would advise."""
    ofl: float
    """The catch at the F limit, as it was projected from the last estimate."""
    past_advice: dict[int, float]
    estimates: dict[str, Any]
    """The last estimate: its `year`, `ssb`, `f_status` and `ssb_status`, and an assessment's further results."""
    _real: dict[str, Observed] = field(repr=False)
    _new: dict[str, Observed] = field(repr=False)

    @property
    def series(self) -> list[str]:
        return list(self._real)

    def data(self, series: str) -> pd.Series | pd.DataFrame:
        """A series such as "indices.trawl" by year, as far as it has been released. A composition has its bins."""
        if series not in self._real:
            raise KeyError(f'there is no series "{series}"; {suggestion(series, self._real)}')
        parts = [self._real[series], *([self._new[series]] if series in self._new else [])]
        years, values = (
            [year for part in parts for year in part.years],
            np.concatenate([p.values for p in parts]),
        )
        if len(parts[0].bins) == 1:
            return pd.Series(values[:, 0], years, name=series)
        return pd.DataFrame(values, years, [float(label) for label in parts[0].bins])


def advised_by(function: Callable[[Knowledge], Any], knowledge: Knowledge) -> float:
    catch = function(knowledge)
    if isinstance(catch, bool) or not (isinstance(catch, numbers.Real) and 0 <= float(catch) < math.inf):
        raise ValueError(f"it advised {catch!r} for {knowledge.year}, and must return a catch of 0 or more")
    return float(catch)
