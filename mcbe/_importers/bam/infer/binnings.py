"""The ways in which ages may become the bins of a composition."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mcbe._formats.bam.report import Proportions, Report
from mcbe._formats.numbers import Array, misfit
from mcbe._importers.bam.draft import Draft, by_period
from mcbe._importers.bam.infer.growth import Growth, add_growth, use_admb_normal
from mcbe._models.catch_age.schema.life_history import POPULATION


@dataclass(frozen=True, eq=False)
class Binning:
    """A matrix from ages to bins, or one for each year."""

    matrix: Array
    settings: dict[str, Any] = field(default_factory=dict)

    def proportions(self, fish: Array) -> Array:
        """The shares of these fish, by year and bin."""
        return ((fish / fish.sum(axis=1, keepdims=True))[:, None, :] @ self.matrix)[:, 0]


def age_binnings(report: Report, bins: Array) -> Iterator[Binning]:
    """The ways in which ages may fill these age bins.

    Ages below the first bin are added to it. Those past the last are added to that, or else dropped.
    """
    ages = report.ages
    if not (np.isin(bins, ages).all() and (np.diff(bins) == 1).all()):
        return
    pooling, dropping = (
        np.equal.outer(ages.clip(bins[0], oldest), bins).astype(float) for oldest in (bins[-1], None)
    )
    for error in [None, *_ageing_errors(report)]:
        read = np.eye(len(ages)) if error is None else error.T
        settings = {} if error is None else {"ageing_error": error}
        yield Binning(read @ pooling, settings)
        yield Binning(read @ dropping, settings | {"drop_old_ages": True})


def _ageing_errors(report: Report) -> list[Array]:
    """The matrices that may be of ageing error.

    They are those in the .rdat, and the squares of numbers in the .dat whose columns sum to 1 around the diagonal.
    """
    count = len(report.ages)
    windows = report.dat.windows(count**2)
    starts = np.flatnonzero(np.abs(windows[:, ::count].sum(axis=1) - 1) < 0.02)
    squares = (windows[start].reshape(count, count) for start in starts)
    in_dat = [m for m in squares if misfit(m.sum(axis=0), 1) < 0.02 and m.min() >= 0 and np.diag(m).min() > 0]
    return [m for m in [*report.ageing_errors, *in_dat] if not np.array_equal(m, np.eye(count))]


def length_binnings(curves: Iterable[Growth], limits: list[float], bins: Array) -> Iterator[Binning]:
    spread = [growth for growth in curves if growth.sd is not None]
    for limit in [math.inf, *dict.fromkeys(limits)]:
        yield from (
            Binning(growth.length_given_age(bins, limit), {"growth": growth, "size_limit": limit})
            for growth in spread
        )


def density_binnings(curves: Iterable[Growth], bins: Array) -> Iterator[Binning]:
    for growth in (growth for growth in curves if growth.sd is not None):
        yield Binning(growth.density_at(bins), {"growth": growth, "size_limit": math.inf, "density": True})


def set_binnings(
    draft: Draft, name: str, proportions: Proportions, binnings: list[Binning], curves: dict[str, Growth]
) -> None:
    """Sets a composition's keys from its binnings, of which there is one for each row."""
    key, settings, ages = f"compositions.{name}", binnings[0].settings, draft.report.ages
    if "density" in settings:
        draft.depart(
            "length_density_at_midpoints", True, "length at age is the normal density at each bin's mid-point"
        )
    elif "growth" in settings:
        use_admb_normal(draft)
    if "growth" in settings:
        names = [
            add_growth(draft, curves, each.settings["growth"], name.rpartition("_")[0]) for each in binnings
        ]
        if set(names) != {POPULATION}:
            draft.set(f"{key}.growth", by_period(proportions.years, names))
        limits, no_limit = (
            [each.settings["size_limit"] for each in binnings],
            100 * float(proportions.bins[-1]),
        )
        if min(limits) < math.inf:
            draft.set(
                f"{key}.size_limit", by_period(proportions.years, [min(limit, no_limit) for limit in limits])
            )
    if "ageing_error" in settings:
        draft.set(f"{key}.ageing_error", f"compositions/{name}_ageing_error.csv")
        columns = dict(zip(map(str, ages), settings["ageing_error"].T, strict=True))
        draft.add_rows(draft.get(f"{key}.ageing_error"), {"age": ages} | columns)
    if "drop_old_ages" in settings:
        names = [*draft.get("compatibility.drop_old_ages", []), name]
        draft.depart(
            "drop_old_ages", names, "ages past a composition's last bin are dropped, not added to it"
        )
