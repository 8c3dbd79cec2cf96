"""An assessment of later years whose new data are stand-ins, so that one plan can fit many sets of them."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.extension import Extension
from mcbe._assessment.inputs import Block, Inputs

RECENT_VALUES = 3
"""A series goes on with the mean CV and sample size of so many of its last values."""


def usual_row(assessment: CheckedAssessment, series: str) -> pd.DataFrame:
    """One row of a series' table, with the means of its last values that are above 0."""
    block = assessment.inputs.blocks[f"{series}.observed"]
    rows = assessment.tables[block.file].loc[block.rows]
    is_known = rows["n" if "n" in rows else "observed"] > 0
    recent = (rows[is_known] if is_known.any() else rows).tail(RECENT_VALUES)
    return recent.tail(1).assign(**recent.drop(columns="year").mean(numeric_only=True))


def _new_rows(assessment: CheckedAssessment, series: str, years: Sequence[int], size: float) -> pd.DataFrame:
    rows = usual_row(assessment, series).iloc[[0] * len(years)].assign(year=years)
    powers = {"n": 1, "fish": 1, "cv": -0.5, "bootstrap_cv": -0.5}
    return rows.assign(**{key: rows[key] * size**power for key, power in powers.items() if key in rows})


class LaterAssessment:
    """An extension, with a row for each series in the years in which it is `due`.

    `sizes` multiply the number of samples behind a series' new rows.
    """

    def __init__(
        self, work: Extension, due: Mapping[str, Sequence[int]], sizes: Mapping[str, float] | None = None
    ) -> None:
        before, self._new_years = work.original, (work.old_last + 1, work.last)
        rows = {file: [table] for file, table in work.expected_rows().items()}
        for series, years in due.items():
            if years:
                new = _new_rows(before, series, years, (sizes or {}).get(series, 1.0))
                rows.setdefault(before.inputs.blocks[f"{series}.observed"].file, []).append(new)
        self.assessment = work.assessment({file: pd.concat(parts) for file, parts in rows.items()})

    def _is_new(self, block: Block) -> NDArray[np.bool_]:
        if block.years is None:
            return np.zeros(len(block.slots), dtype=bool)
        return (block.years >= self._new_years[0]) & (block.years <= self._new_years[1])

    def new_slots(self, name: str) -> NDArray[np.int64]:
        """The slots of a block's new rows, by year and column."""
        block = self.assessment.inputs.blocks[name]
        return block.slots[self._is_new(block)]

    def carried(self, inputs: Inputs, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """The later assessment's input vectors, from the earlier one's, which have a row each and the layout of
        `inputs`.
        """
        own = self.assessment.inputs
        later = np.tile(own.values, (len(values), 1))
        for name in own.scalars.keys() & inputs.scalars.keys():
            later[:, own.scalars[name].slot] = values[:, inputs.scalars[name].slot]
        for name, block in own.blocks.items():
            old, is_new = inputs.blocks[name].slots, self._is_new(block)
            later[:, block.slots[~is_new]] = values[:, old]
            if name.startswith("at_age.") and is_new.any():  # A drawn column goes on as it was drawn.
                last = old[-is_new.sum() :]
                drawn = np.ones_like(values[:, last])
                np.divide(values[:, last], inputs.values[last], out=drawn, where=inputs.values[last] > 0)
                later[:, block.slots[is_new]] *= drawn
        return later
