"""The landings, discards and indices in t.series."""

import re
from dataclasses import dataclass

import numpy as np

from mcbe._formats.numbers import Array, Mask
from mcbe._importers.bam.draft import Draft


@dataclass(frozen=True, eq=False)
class Series:
    """Arrays cover all the model's years, with NaN where there are no data."""

    stem: str
    """BAM's name with its kind, as in "L.cHL"."""
    observed: Array
    predicted: Array
    cv: Array

    @property
    def label(self) -> str:
        return self.stem[2:]

    @property
    def has_data(self) -> Mask:
        return np.isfinite(self.observed)

    @property
    def extent(self) -> Mask:
        """The years from its first to its last."""
        return np.logical_or.accumulate(self.has_data) & np.logical_or.accumulate(self.has_data[::-1])[::-1]


def listed_series(draft: Draft, kind: str) -> list[Series]:
    """Those of one kind: L, D or U."""
    report, found = draft.report, []
    for key, observed in report.by_year.items():
        match = re.fullmatch(rf"({kind}[._].+)[._]obs?", key)
        if match is None or not (observed > 0).any():
            continue
        predicted, cv = report.yearly(f"{match[1]}.pr", f"{match[1]}.pred"), report.yearly(f"cv.{match[1]}")
        if predicted is None or cv is None:
            section = "indices" if kind == "U" else "fleets"
            draft.doubt(section, f"{key} is left out, because t.series lacks {match[1]}.pr or cv.{match[1]}")
            continue
        # A template may leave the years without data at 0.
        is_data = (observed > 0) | ((observed == 0) & (predicted > 0) & (cv > 0))
        observed = np.where(is_data, report.dat.sharpen(observed), np.nan)
        found.append(Series(match[1], observed, predicted, report.dat.sharpen(cv)))
    return found
