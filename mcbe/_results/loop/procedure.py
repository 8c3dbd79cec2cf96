"""A procedure that is ready to be followed, and the managers who follow it for a batch of replicates."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mcbe._assessment.schema.loop import Procedure
from mcbe._assessment.schema.projection import CURRENT
from mcbe._errors import McbeError
from mcbe._models.projector import Control, Rows, State
from mcbe._models.protocol import Arrays, Floats
from mcbe._results.loop.analyst import Analyst, Release
from mcbe._results.loop.estimators import Estimate, Estimator
from mcbe._results.loop.knowledge import Knowledge, Observed, advised_by
from mcbe._results.loop.sampling import Records
from mcbe._results.loop.settings import years_between
from mcbe._results.projection.rules import (
    AT_THE_LIMIT,
    IndexRule,
    Order,
    control_for,
    phased_in,
    with_capped_change,
)

_OLDEST_REFERENCE = 5
"""An index steers no advice whose assessment had no value of it within so many of its last years."""


@dataclass(frozen=True)
class PlannedProcedure:
    """A procedure whose rule has been solved for each year's order."""

    name: str
    keys: Procedure
    years: range
    start: int
    orders: dict[int, Order]
    """By year. Those before `start` are the interim's."""
    kind: str
    """What the advice is given in: "landings", "catch" or "landed_numbers"."""
    max_f: float
    rule: str
    """In words."""
    analyst: Analyst | None = None
    lags: dict[str, int] = field(default_factory=dict)
    """The lag of each series that it reads."""
    real_data: dict[str, Observed] = field(default_factory=dict)
    index: str | None = None
    function: Callable[[Knowledge], Any] | None = None

    def is_scheduled(self, year: int) -> bool:
        return (year - self.start) % years_between(self.keys) == 0

    def release(self, year: int) -> Release:
        """The data of an assessment that first advises this year. The real data are always there."""
        last = max(year - max(self.keys.lag, 1), self.years[0] - 1)
        return Release(
            last, tuple((name, year - lag) for name, lag in self.lags.items() if year - lag < last)
        )


class Managers:
    """The managers, who set each year's catch from the estimates and the data. Arrays are by year and replicate."""

    def __init__(self, procedure: PlannedProcedure, estimator: Estimator, records: Records) -> None:
        self._procedure, self._estimator, self._records = procedure, estimator, records
        size = len(records.replicates)
        self.advice: dict[int, Floats] = {}
        self._targets = {year: np.full(size, np.nan) for year in procedure.years}
        self._ofls = {year: np.full(size, np.nan) for year in procedure.years}
        self._before = np.full(size, np.nan)
        """The catch in the year before the first advice, as they believe it."""
        self._has_failed = np.zeros(size, bool)
        self._standing: list[tuple[Estimate, int, Release]] = []
        self._advised_by = np.zeros((2, size), np.int64)
        """Which of the standing estimates each replicate's advice rests on, and its position within that."""
        self.assessments: list[tuple[int, Rows, Arrays]] = []
        """Each estimate's last year of data, its replicates, and what it said."""

    def advise(self, year: int) -> Floats:
        """This year's catch. Where an assessment fails the last advice stands, and it is tried again next year."""
        procedure, release = self._procedure, self._procedure.release(year)
        chosen = np.flatnonzero(self._has_failed | procedure.is_scheduled(year))
        if year == procedure.start and procedure.analyst and release.last_year in procedure.years:
            # Should the first assessment fail, the real one's advice is all that there is.
            self._assess(chosen, year, Release(procedure.years[0] - 1))
        if chosen.size:
            self._assess(chosen, year, release)
        last = self.advice.get(year - 1, self._before)
        target = self._targets[year] * (self._index_ratios(year) if procedure.index else 1.0)
        advice = self._limited(year, target, last, self._before, self._ofls[year])
        if year > procedure.start:
            advice = np.where(self._has_failed, last, advice)
        if not np.isfinite(advice).all():
            raise McbeError(
                f"{procedure.name} has no advice for {year}, as its first estimate has no benchmarks"
            )
        if procedure.function:
            advice = np.array(
                [advised_by(procedure.function, each) for each in self._knowledge(year, advice)]
            )
            advice = with_capped_change(advice, last, procedure.keys.cap, self._ofls[year])
        self.advice[year] = advice
        return advice

    def _limited(self, year: int, catch: Floats, last: Floats, before: Floats, ofl: Floats) -> Floats:
        """The rule's catch after the phase-in and the cap."""
        keys, step = self._procedure.keys, year - self._procedure.start + 1
        if step < (keys.phase_in or 1):
            catch = phased_in(before, catch, ofl, step, keys.phase_in or 1)
        return with_capped_change(catch, last, keys.cap, ofl)

    def _assess(self, chosen: Rows, year: int, release: Release) -> None:
        estimate = self._estimator.estimate(chosen, release, year)
        with np.errstate(all="ignore"):  # A failed fit's NaN passes through.
            before, targets, ofls = self._projected(estimate, chosen, year)
        is_sound = estimate.converged & estimate.has_benchmarks & np.isfinite([*targets.values()]).all(axis=0)
        for later in targets:
            self._targets[later][chosen[is_sound]] = targets[later][is_sound]
            self._ofls[later][chosen[is_sound]] = ofls[later][is_sound]
        self._before[chosen[is_sound]] = before[is_sound]
        self._has_failed[chosen] = ~is_sound
        self._advised_by[:, chosen[is_sound]] = np.stack(
            np.broadcast_arrays(len(self._standing), np.flatnonzero(is_sound))
        )
        self._standing.append((estimate, year, release))
        self.assessments.append((release.last_year, chosen, estimate.status | {"converged": is_sound}))

    def _projected(
        self, estimate: Estimate, chosen: Rows, year: int
    ) -> tuple[Floats, dict[int, Floats], dict[int, Floats]]:
        """The catch before the first advice; and the rule's catch and the OFL, from this year to the next assessment.

        The years since the estimate's data have the catches that were set for them.
        """
        procedure, projector, state, kind = (
            self._procedure,
            estimate.projector,
            estimate.state,
            self._procedure.kind,
        )

        def control(order: Order, when: int) -> Control:
            return control_for(
                order, projector, state, estimate.recruits[when - estimate.year], procedure.max_f
            )

        def amount(order: Order, when: int) -> Floats:
            given = control(order, when)
            return (
                np.asarray(given.value)
                if given.kind == kind
                else projector.advance(state, given, [kind])[1][kind]
            )

        def after(catch: Floats, when: int) -> State:
            given = Control(kind, catch, estimate.recruits[when - estimate.year], procedure.max_f)
            return projector.advance(state, given, ())[0]

        last = estimate.last_landings
        if year == procedure.start and (kind != "landings" or np.isnan(last).any()):
            last = amount(Order("f", 1, CURRENT), estimate.year)
        for when in range(estimate.year, year):
            last = self.advice[when][chosen] if when in self.advice else amount(procedure.orders[when], when)
            state = after(last, when)
        before = last if year == procedure.start else self._before[chosen]
        last = self.advice[year - 1][chosen] if year > procedure.start else before
        targets, ofls = dict[int, Floats](), dict[int, Floats]()
        for when in range(year, procedure.years.stop):
            if when > year:
                if procedure.is_scheduled(when):
                    break
                state = after(last, when - 1)
            follows_the_rule = when == year or procedure.keys.between == "projection"
            targets[when] = amount(procedure.orders[when], when) if follows_the_rule else targets[year]
            ofls[when] = amount(AT_THE_LIMIT, when)
            last = self._limited(when, targets[when], last, before, ofls[when])
        return before, targets, ofls

    def _index_ratios(self, year: int) -> Floats:
        """What the index's values since each replicate's assessment multiply its advice by."""
        procedure, keys, name = self._procedure, self._procedure.keys, str(self._procedure.index)
        real, new = procedure.real_data[name], self._records.until(name, year - procedure.lags[name])[:, :, 0]
        values = np.hstack([np.tile(real.values[:, 0], (len(new), 1)), new])
        years = np.array([*real.years, *self._records.series[name].years][: values.shape[1]])
        ratios = np.ones(len(values))
        for number in np.unique(self._advised_by[0]):
            estimate, first_advised, release = self._standing[number]
            known = max(int((years <= release.last_year_of(name)).sum()), len(real.years))
            if (
                year == first_advised
                or known == len(years)
                or years[known - 1] <= release.last_year - _OLDEST_REFERENCE
            ):
                continue
            own = np.flatnonzero(self._advised_by[0] == number)
            observed = values[own, :known]
            fitted = estimate.indices[name][self._advised_by[1, own]] if estimate.indices else observed
            rule = IndexRule(keys.index_method, keys.index_reference or "fitted", keys.index_buffer)
            ratios[own] = rule.ratio(observed, fitted, values[own, known:])
        return ratios

    def _knowledge(self, year: int, proposed: Floats) -> list[Knowledge]:
        procedure, records, real = self._procedure, self._records, self._procedure.real_data
        released = {
            name: records.until(name, year - procedure.lags[name], len(real[name].bins))
            for name in records.series
        }
        known = []
        for k, (number, row) in enumerate(self._advised_by.T):
            estimate, _, release = self._standing[number]
            results = {
                f"{name}_by_year" if values.ndim > 1 else name: values[row].copy()
                for name, values in estimate.results.items()
            }
            results |= {name: float(values[row]) for name, values in estimate.status.items()}
            new = {
                name: Observed(
                    records.series[name].years[: values.shape[1]], real[name].bins, values[k].copy()
                )
                for name, values in released.items()
            }
            past = {when: float(advice[k]) for when, advice in self.advice.items()}
            estimates = {"year": release.last_year, **results}
            known.append(
                Knowledge(year, float(proposed[k]), float(self._ofls[year][k]), past, estimates, real, new)
            )
        return known
