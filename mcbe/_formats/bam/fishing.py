"""What a BAM run means by F."""

import math
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from mcbe._formats.bam.report import Report
from mcbe._formats.names import words
from mcbe._formats.numbers import MATCH, Array, misfit

Basis = str | dict[str, Any]
"""What F means, as benchmarks.reported_f spells it."""
_FLOOR = 0.01
"""An F that is worked back from Z has no more digits than Z."""


def f_columns(report: Report) -> list[str]:
    """The columns of t.series that may hold one fleet's F."""
    named = {key: words(key) for key in report.by_year}
    return [
        key
        for key, parts in named.items()
        if parts[:1] == ("f",) and not {"full", "apex", "apical", "fmsy", "ratio", "sum"} & set(parts)
    ]


def _f_at_age(report: Report) -> Array:
    matrices = report.matrices()
    m = matrices.get("M.age", report.at_age("M"))
    return matrices.get("F.age", (report.z - (math.nan if m is None else m)).round(7).clip(0))


def apical_f(report: Report) -> Array:
    """Each year's highest F at any age.

    The column F.full has more digits than Z less M, but some templates give that name to another F.
    """
    printed, largest = report.yearly("F.full"), _f_at_age(report).max(axis=1)
    is_apical = printed is not None and (np.isnan(largest).all() or misfit(largest, printed, 0.1) < MATCH)
    return printed if printed is not None and is_apical else largest


def reported_f(report: Report) -> Array:
    """The F of each year that BAM judges against its limit."""
    printed = report.yearly("F.full")
    return printed if printed is not None and np.isfinite(printed).all() else apical_f(report)


def reported_basis(report: Report) -> Basis | None:
    """How the reported F follows from the fleets' F; None if in no known way."""
    printed, at_age = reported_f(report), _f_at_age(report)
    if misfit(apical_f(report), printed, _FLOOR) < MATCH:
        return "apical"
    if misfit(np.nansum([report.by_year[key] for key in f_columns(report)], axis=0), printed, _FLOOR) < MATCH:
        return "sum"
    weightings = {
        "none": np.ones_like(at_age),
        "numbers": report.numbers,
        "biomass": report.matrices().get("B.age", report.numbers),
    }
    for first, last in combinations_with_replacement(range(len(report.ages)), 2):
        ages = slice(first, last + 1)
        for name, weights in weightings.items():
            means = (at_age * weights)[:, ages].sum(axis=1) / weights[:, ages].sum(axis=1)
            if misfit(means, printed, _FLOOR) < MATCH:
                return {"ages": report.ages[[first, last]].tolist(), "weighting": name}
    return None


def limit_basis(report: Report) -> Basis | None:
    """What F means in the run's reference points. They are apical wherever their selectivity peaks at 1."""
    selectivity = report.matrices("sel.age").get("sel.v.wgted.tot")
    is_apical = selectivity is not None and misfit(selectivity[-1].max(), 1.0) < MATCH
    return "apical" if is_apical else reported_basis(report)
