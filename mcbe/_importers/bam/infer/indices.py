"""Indices: which fish each counts, when, in what units, and with which catchability."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product

import numpy as np

from mcbe._formats.bam.parameters import Parameter
from mcbe._formats.bam.report import Report
from mcbe._formats.names import find, likeliest_first, likeness, toml_name, words
from mcbe._formats.numbers import MATCH, Array, first_match, first_tier, misfit, span_with_mean
from mcbe._importers.bam.draft import Draft, extended
from mcbe._importers.bam.infer.catchability import Trend, set_trend, trends, unprinted_rises
from mcbe._importers.bam.infer.fleets import Fleet
from mcbe._importers.bam.infer.selectivity import Selectivities
from mcbe._importers.bam.infer.series import Series, listed_series, note_no_match
from mcbe._importers.bam.infer.units import COUNTS, WEIGHTS, size
from mcbe._importers.bam.infer.weights import Weights
from mcbe._models.catch_age.schema.series import AVERAGE, MID_YEAR

_LOG_Q_ERROR = 1e-5
"""Seven digits of a log q near −15 leave this much doubt."""
_MOST_PERIODS = 4


@dataclass(frozen=True, eq=False)
class Index:
    name: str
    series: Series
    selectivity: Array | None
    """The selectivity by year and age; None for an index of spawners."""
    weight: Array | None = None
    trend: Trend = field(default_factory=Trend)
    timing: float | str = MID_YEAR
    pools: dict[int, list[int]] = field(default_factory=dict)
    """The first and last of the years whose mean a value is, by that value's year."""
    units: str = COUNTS[0]
    log_q: dict[int, Parameter | float] = field(default_factory=dict)
    """The log catchability, by each period's first year."""

    def fish(self, report: Report) -> Array:
        """The fish that the index samples, by year and age."""
        return report.numbers_at(self.timing) * (1 if self.selectivity is None else self.selectivity)

    def counted(self, report: Report) -> Array:
        """What one unit of q gives in each year, in fish or in tonnes."""
        weighed = self.fish(report) * (1 if self.weight is None else self.weight)
        return (report.spawners if self.selectivity is None else weighed.sum(axis=1)) * self.trend.factors

    @property
    def unit_sizes(self) -> dict[str, float]:
        units = COUNTS[:1] if self.selectivity is None else COUNTS if self.weight is None else WEIGHTS
        return {unit: size(unit) for unit in units}


Proposals = Iterator[tuple[float, Index]]


def infer_indices(
    draft: Draft, fleets: list[Fleet], selectivities: Selectivities, weights: Weights
) -> list[Index]:
    indices: list[Index] = []
    for series in listed_series(draft, "U"):
        name = toml_name(series.label, (index.name for index in indices))
        key = f"indices.{name}"
        search = _Search(draft, series.for_matching, name)
        options = selectivities.candidates(name), [None, *weights.candidates(name)]
        if (index := search.exact(*options) if series.has_predictions else None) is None:
            doubt = "no selectivity, weight, timing and catchability give BAM's predictions; these are the closest"
            note_no_match(draft, key, series, doubt)
            index = search.namesake(*options, by_term=not series.has_predictions)
        index = replace(index, series=series)
        draft.set(key, {"spawners": True} if index.selectivity is None else {"units": index.units})
        if index.selectivity is not None:
            index = replace(
                index, selectivity=_set_selectivity(draft, index, index.selectivity, fleets, selectivities)
            )
        if index.weight is not None:
            weights.set_periods(f"{key}.weight", index.weight, series.extent)
        if index.timing != MID_YEAR:
            draft.set(f"{key}.timing", index.timing)
        for year, (first, last) in index.pools.items():
            draft.set(f"{key}.pool.{year}", dict.fromkeys(map(str, range(first, last + 1)), 1))
        for year, log_q in index.log_q.items():
            place = f"{key}.log_q" + (f".{year}" if len(index.log_q) > 1 else "")
            if isinstance(log_q, Parameter):
                draft.set_parameter(place, log_q)
            else:
                draft.set_unlisted(place, "log", log_q)
        set_trend(draft, key, series, index.trend)
        draft.reported[f"{key}.predicted"] = series.predicted
        indices.append(index)
    return indices


def _set_selectivity(
    draft: Draft, index: Index, matrix: Array, fleets: list[Fleet], selectivities: Selectivities
) -> Array:
    """Sets an index's selectivity, and gives that which it then has in every year."""
    key, used = f"indices.{index.name}", index.series.extent
    draft.reported[f"{key}.selectivity"] = np.where(used[:, None], matrix, np.nan)
    if same := [fleet for fleet in fleets if np.array_equal(fleet.selectivity[used], matrix[used])]:
        fleet = max(same, key=lambda fleet: likeness(fleet.name, index.name))
        draft.set(f"{key}.fleet", fleet.name)
        return fleet.selectivity
    draft.set(f"{key}.selectivity", selectivities.periods(matrix, used, index.name))
    return extended(matrix, used)


class _Search:
    def __init__(self, draft: Draft, series: Series, name: str) -> None:
        self.draft, self.report, self.series, self.name = draft, draft.report, series, name
        listed = self.report.parameters
        names = [key for key in listed if key not in draft.owners or "q" in words(key)]
        self.parameters = [listed[key] for key in likeliest_first(names, f"log.q.{series.stem}")]
        self.named = [parameter for parameter in self.parameters[:1] if "q" in words(parameter.name)]

    def exact(self, curves: list[Array], weights: list[Array | None]) -> Index | None:
        """The index that gives BAM's predictions. The usual kind is tried first, and then each freer kind."""
        report, series = self.report, self.series

        def indices(trends: Iterable[Trend], curves: list[Array]) -> list[Index]:
            return [Index(self.name, series, s, w, trend) for trend, s, w in product(trends, curves, weights)]

        single_ages = [np.broadcast_to(row, report.z.shape) for row in np.eye(len(report.ages))[:3]]
        usual = indices(trends(report, series), [*curves, *single_ages])
        spawners = [Index(self.name, series, None, None, trend) for trend in trends(report, series)]
        return first_tier(
            (proposal for index in usual + spawners for proposal in self._with_q(index)),
            (
                p
                for index in indices(unprinted_rises(report, series), curves[:3])
                for p in self._with_q(index)
            ),
            (p for index in usual for timed in self._timed(index) for p in self._with_q(timed)),
            (proposal for index in usual[: 4 * len(weights)] for proposal in self._pooled(index)),
        )

    def namesake(self, curves: list[Array], weights: list[Array | None], by_term: bool) -> Index:
        """The index with its namesake's selectivity that comes closest to BAM's predictions, or to its term."""
        options = product(trends(self.report, self.series), weights)
        indices = (Index(self.name, self.series, curves[0], weight, trend) for trend, weight in options)
        term = find(self.report.like, f"lk.{self.series.stem}") if by_term and self.named else None
        propose = partial(self._with_term, self.report.like[term]) if term else self._with_q
        return first_match(proposal for index in indices for proposal in propose(index))[0]

    def _with_term(self, term: float, index: Index) -> Proposals:
        """The index with its namesake's q in each unit, and how far its lognormal term is from BAM's."""
        series, (log_q,) = self.series, self.named
        for unit, unit_size in index.unit_sizes.items():
            residuals = self._log_q(index) - log_q.value + math.log(unit_size)
            own = np.sum(residuals**2 / np.log1p(series.cv[series.has_data] ** 2)) / 2
            yield misfit(own, term), replace(index, units=unit, log_q={0: log_q})

    def _log_q(self, index: Index) -> Array:
        return np.log(self.series.predicted / index.counted(self.report))[self.series.has_data]

    def _with_q(self, index: Index) -> Proposals:
        """The index with the q that BAM's predictions imply: one, or one for each period in which it stays the same."""
        log_q, years = self._log_q(index), self.report.years[self.series.has_data].tolist()
        starts = [0, *(np.flatnonzero(~(np.abs(np.diff(log_q)) < MATCH)) + 1).tolist()]
        if len(starts) > _MOST_PERIODS or (np.diff([*starts, len(years)]) < 2).any():
            starts = [0]
        periods = np.split(log_q, starts[1:])
        error = max(misfit(np.exp(period - period.mean()), 1.0) for period in periods)
        means = np.nan_to_num([period.mean() for period in periods], neginf=0, posinf=0)
        firsts = [years[start] for start in starts]
        parameters = self.parameters if error < MATCH else self.named
        for unit, unit_size in index.unit_sizes.items() if parameters else ():
            wanted = means[:, None] + math.log(unit_size)
            gaps = (np.abs(wanted - [parameter.value for parameter in parameters]) - _LOG_Q_ERROR).clip(0)
            chosen = {
                year: parameters[place] for year, place in zip(firsts, gaps.argmin(axis=1), strict=True)
            }
            yield error + gaps.min(axis=1).max(), replace(index, units=unit, log_q=dict(chosen))
        unlisted = replace(
            index, units=next(iter(index.unit_sizes)), log_q=dict(zip(firsts, means.tolist(), strict=True))
        )
        is_listed = any(likeness(parameter.name, self.series.label) for parameter in self.named)
        yield error + (1 if is_listed else MATCH / 2), unlisted

    def _timed(self, index: Index) -> Iterator[Index]:
        """The index at each likely time of year, such as that at which q comes out the same from year to year."""
        yield replace(index, timing=AVERAGE)
        timing = MID_YEAR
        for _ in range(3):
            here, later = (np.diff(self._log_q(replace(index, timing=timing + step))) for step in (0, 0.01))
            slopes = (later - here) / 0.01
            telling = np.argsort(-np.abs(slopes))[: len(slopes) // 2 + 1]
            timing -= float(np.median((here / slopes)[telling])) if len(slopes) else math.nan
            if not -0.2 < timing < 1.2:
                return
        for rounded in dict.fromkeys(round(timing, digits) + 0.0 for digits in (1, 2, 3, 4, 6)):
            yield from [replace(index, timing=rounded)] if 0 <= rounded <= 1 else ()

    def _pooled(self, index: Index) -> Proposals:
        """The index with each value taken as the mean prediction of some years around its own."""
        years, counted = self.report.years, index.counted(self.report)
        for parameter, (unit, unit_size) in product(self.named, index.unit_sizes.items()):
            yearly = counted * math.exp(parameter.value) / unit_size
            pools: dict[int, list[int]] = {}
            for row in np.flatnonzero(self.series.has_data):
                near = (np.abs(years - years[row]) < 12) & np.isfinite(yearly)
                span = span_with_mean(
                    years[near], yearly[near] / self.series.predicted[row], 1.0, _LOG_Q_ERROR
                )
                if span is None:
                    break
                pools |= {int(years[row]): span} if span != [years[row]] * 2 else {}
            else:
                yield 0.0, replace(index, pools=pools, units=unit, log_q={0: parameter})
