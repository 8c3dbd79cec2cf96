"""Compositions: what each one samples, and how its ages become the bins that were observed."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from mcbe._formats.bam.report import Proportions, Report
from mcbe._formats.names import likeness, toml_name
from mcbe._formats.numbers import MATCH, Array, Mask, first_tier, misfit, misfits
from mcbe._importers.bam.draft import Draft
from mcbe._importers.bam.infer.binnings import (
    Binning,
    age_binnings,
    density_binnings,
    length_binnings,
    set_binnings,
)
from mcbe._importers.bam.infer.fleets import Fleet
from mcbe._importers.bam.infer.growth import other_growth, stand_in_growth
from mcbe._importers.bam.infer.indices import Index
from mcbe._importers.bam.infer.selectivity import Selectivities
from mcbe._importers.bam.infer.weights import Weights
from mcbe._models.catch_age.schema.series import AVERAGE, MID_YEAR

_FLOOR = 1e-3
_MOST_POOLED_ROWS = 3
Pool = dict[int, float]
"""The years that predict a row, each with its weight."""


@dataclass(frozen=True, eq=False)
class Composition:
    name: str
    stem: str
    proportions: Proportions
    n: Array
    """0 for a row that BAM does not fit."""


@dataclass(frozen=True, eq=False)
class Source:
    """Fish by year and age: those of a fleet, of an index, or under a selectivity."""

    key: str
    value: Any
    fish: Array
    weight: str | None = None
    timing: float | str | None = None
    """Where it is not the usual one."""


@dataclass(frozen=True, eq=False)
class Explanation:
    source: Source
    binnings: list[Binning]
    pools: list[Pool]
    """The years that each row pools. `binnings` also has an entry for each row."""


def infer_compositions(
    draft: Draft, fleets: list[Fleet], indices: list[Index], selectivities: Selectivities, weights: Weights
) -> list[Composition]:
    report = draft.report
    inferred: list[Composition] = []
    for stem, proportions in report.compositions.items():
        kind, label = ("age" if stem.lower().startswith("a") else "length"), stem.partition(".")[2]
        name = toml_name(f"{label}_{kind}s", (composition.name for composition in inferred))
        key = f"compositions.{name}"
        sources = _sources(report, label, fleets, indices, selectivities, weights)
        is_printed = np.isfinite(proportions.predicted.sum(axis=1))
        is_printed |= ~is_printed.any()
        printed = Proportions(
            proportions.years[is_printed],
            proportions.bins,
            proportions.observed[is_printed],
            proportions.predicted[is_printed],
        )
        if (explanation := _explain(draft, key, kind, printed, sources, selectivities)) is None:
            continue
        explanation = _for_all_rows(explanation, proportions.years, is_printed)
        draft.set(key, {"kind": kind, "file": f"compositions/{name}.csv"})
        _set_source(draft, name, explanation, selectivities)
        set_binnings(draft, name, proportions, explanation.binnings, selectivities.growth)
        _set_pools(draft, name, proportions, explanation.pools)
        inferred.append(Composition(name, stem, proportions, _add_table(draft, name, stem, proportions)))
        draft.reported[f"{key}.predicted"] = proportions.predicted
        draft.used.add(f"{stem}.ob")
    return inferred


def _for_all_rows(explanation: Explanation, years: NDArray[np.int64], is_printed: Mask) -> Explanation:
    """A row whose prediction is printed as NA comes from its own year, and is binned like the row before it."""
    rows = (np.cumsum(is_printed) - 1).clip(0).tolist()
    pools = [
        explanation.pools[row] if has_own else {year: 1.0}
        for row, year, has_own in zip(rows, years.tolist(), is_printed, strict=True)
    ]
    return Explanation(explanation.source, [explanation.binnings[row] for row in rows], pools)


def _explain(
    draft: Draft, key: str, kind: str, proportions: Proportions, sources: list[Source], curves: Selectivities
) -> Explanation | None:
    """What a composition samples, and how it is binned. The usual kind is tried first, and then each freer one."""
    report, bins, named = draft.report, proportions.bins, list(curves.growth.values())
    usual = list(
        age_binnings(report, bins) if kind == "age" else length_binnings(named, curves.size_limits, bins)
    )

    timings = {name: index.get("timing", MID_YEAR) for name, index in draft.get("indices", {}).items()}

    def others() -> Iterator[Binning]:
        if kind == "length":
            yield from density_binnings(named, bins)
            yield from length_binnings(other_growth(draft, curves.growth, bins), [], bins)

    if usual and not (proportions.predicted > 0).any():  # BAM carries it without predicting it.
        return _likeliest(report, proportions, sources[0], usual)
    explanation = first_tier(
        _explanations(report, proportions, sources, usual),
        _explanations(report, proportions, list(_at_other_times(report, sources[:3], timings)), usual),
        _explanations(report, proportions, sources[:3], others()),
    )
    if explanation is None and not draft.edits.touch(f"{key}.pool"):
        explanation = first_tier(_solved_pools(report, proportions, sources[0], usual))
        if explanation:
            _note_solved_pools(draft, f"{key}.pool", proportions, explanation.pools)
    if explanation:
        return explanation
    if kind == "length" and not usual:
        draft.doubt(
            key, "the files give no lengths at age that fit it, so made-up ones stand in; give its `growth`"
        )
        usual = list(length_binnings([stand_in_growth(report, bins)], [], bins))
    elif usual:
        draft.doubt(
            key,
            "no fleet or index gives BAM's predictions, so it is taken from its namesake; give its `pool` if rows pool "
            f"several years, or its `{'ageing_error' if kind == 'age' else 'size_limit'}` if it has one",
        )
    return _likeliest(report, proportions, sources[0], usual) if usual else None


def _sources(
    report: Report,
    label: str,
    fleets: list[Fleet],
    indices: list[Index],
    curves: Selectivities,
    weights: Weights,
) -> list[Source]:
    midyear = report.midyear_numbers
    sources = [Source("fleet", fleet.name, fleet.catch(report)) for fleet in fleets]
    sources += [
        Source("index", index.name, index.fish(report)) for index in indices if index.selectivity is not None
    ]
    sources.sort(key=lambda source: -likeness(source.value, label))
    others = [Source("selectivity", matrix, midyear * matrix) for matrix in curves.candidates(label)]
    if not likeness(sources[0].value, label):
        sources.insert(0, others.pop(0))
    weighed = [
        Source(s.key, s.value, s.fish * row, name) for s in sources for name, row in weights.named.items()
    ]
    return sources + others + weighed


def _at_other_times(
    report: Report, sources: list[Source], timings: dict[str, float | str]
) -> Iterator[Source]:
    for source in (source for source in sources if source.key != "fleet"):
        own = timings.get(source.value, MID_YEAR) if source.key == "index" else MID_YEAR
        for timing in (0.0, MID_YEAR, AVERAGE, *timings.values(), 0.25, 0.75, 1.0):
            fish = source.fish / report.numbers_at(own) * report.numbers_at(timing)
            yield Source(source.key, source.value, fish, timing=timing)


def _predictions(source: Source, binnings: list[Binning]) -> Array:
    """A source's predicted shares, shaped (binnings, years, bins)."""
    return np.array([binning.proportions(source.fish) for binning in binnings])


def _explanations(
    report: Report, proportions: Proportions, sources: list[Source], options: Iterable[Binning]
) -> Iterator[tuple[float, Explanation]]:
    """Explanations with their misfits: first each row from its own year, then from other years or from pools."""
    if not (binnings := list(options)):
        return
    own: list[Pool] = [{year: 1.0} for year in proportions.years.tolist()]
    others: list[Pool] = [{year: 1.0} for year in report.years.tolist()] + _listed_pools(report)
    shares = np.array([[pool.get(year, 0) / sum(pool.values()) for year in report.years] for pool in others])
    rows = np.arange(len(own))
    for source in sources:
        predicted = _predictions(source, binnings)[:, proportions.years - report.years[0]]
        errors = misfits(predicted, proportions.predicted, _FLOOR).max(axis=2)
        for binning, by_row in zip(binnings, errors, strict=True):
            yield by_row.max(), Explanation(source, [binning] * len(own), own)
        if "growth" in binnings[0].settings and errors.max(axis=1).min() > MATCH:
            yield (
                errors.min(axis=0).max(),
                Explanation(source, [binnings[i] for i in errors.argmin(axis=0)], own),
            )
    for source, binning in product(sources, binnings):
        predicted = shares @ np.nan_to_num(_predictions(source, [binning])[0])
        if not (misfits(predicted, proportions.predicted[-1], _FLOOR).max(axis=1) < MATCH).any():
            continue
        errors = misfits(predicted, proportions.predicted[:, None], _FLOOR).max(axis=2)
        at_home = proportions.years - report.years[0]
        best = np.where(errors[rows, at_home] < MATCH, at_home, errors.argmin(axis=1))
        yield errors[rows, best].max(), Explanation(source, [binning] * len(own), [others[i] for i in best])


def _solved_pools(
    report: Report, proportions: Proportions, source: Source, binnings: list[Binning]
) -> Iterator[tuple[float, Explanation]]:
    """Explanations with pooled years, for a run without a .dat.

    The weights of the few rows that their own year does not give are solved for.
    """
    for binning in binnings:
        yearly, printed = (
            np.nan_to_num(binning.proportions(source.fish)),
            np.nan_to_num(proportions.predicted),
        )
        errors = misfits(yearly[proportions.years - report.years[0]], printed, _FLOOR).max(axis=1)
        pools: list[Pool] = [{year: 1.0} for year in proportions.years.tolist()]
        if (errors > MATCH).sum() > _MOST_POOLED_ROWS:
            continue
        for place in np.flatnonzero(errors > MATCH):
            row = printed[place]
            weights = nnls((yearly / (row + _FLOOR)).T, row / (row + _FLOOR), maxiter=10_000)[0]
            weights = np.where(weights > 1e-6, weights.round(7), 0)
            errors[place] = misfit(weights @ yearly / weights.sum(), row, _FLOOR)
            pools[place] = {int(year): float(w) for year, w in zip(report.years, weights, strict=True) if w}
        yield errors.max(), Explanation(source, [binning] * len(pools), pools)


def _note_solved_pools(draft: Draft, key: str, proportions: Proportions, pools: list[Pool]) -> None:
    """Notes that a composition's pools were solved for. Only more bins than years can bear the weights out."""
    bins = (proportions.predicted > 1e-6).sum(axis=1)
    if all(len(pool) < max(count - 2, 2) for pool, count in zip(pools, bins, strict=True)):
        draft.assume(key, "these years and weights give BAM's predictions, but others might too")
    else:
        draft.doubt(
            key, "its rows pool years that the .rdat does not list, so a pool that gives them stands in"
        )


def _likeliest(
    report: Report, proportions: Proportions, source: Source, binnings: list[Binning]
) -> Explanation:
    predicted = _predictions(source, binnings)[:, proportions.years - report.years[0]]
    target = proportions.predicted if (proportions.predicted > 0).any() else proportions.observed
    distances = np.nansum(np.abs(predicted - target), axis=(1, 2))
    pools = [{year: 1.0} for year in proportions.years.tolist()]
    return Explanation(source, [binnings[np.argmin(distances)]] * len(pools), pools)


def _listed_pools(report: Report) -> list[Pool]:
    """The pools that the .dat may list: a count and that many years, weighted by either list that follows."""
    values, pools = report.dat.values, list(report.pools)
    is_year = np.isin(values, report.years)
    for start in np.flatnonzero(is_year[1:] & np.isin(values[:-1], np.arange(2, len(report.years) + 1))) + 1:
        count = int(values[start - 1])
        lists = values[start : start + 3 * count]
        if len(lists) == 3 * count and is_year[start : start + count].all():
            years, *weights = lists.reshape(3, count)
            for listed_weights in [*weights, np.ones(count)]:
                pools.append(
                    {int(year): float(w) for year, w in zip(years, listed_weights, strict=True) if w > 0}
                )
    return [pool for pool in pools if pool]


def _set_source(draft: Draft, name: str, explanation: Explanation, selectivities: Selectivities) -> None:
    source, value = explanation.source, explanation.source.value
    if source.key == "selectivity":
        years = [year for pool in explanation.pools for year in pool]
        used = (draft.report.years >= min(years)) & (draft.report.years <= max(years))
        value = selectivities.periods(value, used, name.rpartition("_")[0])
    draft.set(f"compositions.{name}.{source.key}", value)
    if source.timing is not None:
        draft.set(f"compositions.{name}.timing", source.timing)
    if source.weight:
        draft.depart(f"composition_weight.{name}", source.weight, "it is predicted from biomass, not numbers")


def _set_pools(draft: Draft, name: str, proportions: Proportions, pools: list[Pool]) -> None:
    moved = {}
    for year, pool in zip(proportions.years.tolist(), pools, strict=True):
        if len(pool) > 1:
            draft.set(
                f"compositions.{name}.pool.{year}", {str(other): weight for other, weight in pool.items()}
            )
        elif year not in pool:
            moved[str(year)] = next(iter(pool))
    if moved:
        draft.depart(
            f"composition_years.{name}", moved, "its rows are predicted from other years than their own"
        )


def _add_table(draft: Draft, name: str, stem: str, proportions: Proportions) -> Array:
    report, key = draft.report, f"compositions.{name}"
    n, fish = report.yearly(f"{stem}.n"), report.yearly(f"{stem}.nfish")
    if n is None:
        n = np.full(len(report.years), 10.0) if fish is None else fish
        draft.doubt(
            f"{key}.n", "the .rdat lists no sample sizes, so others stand in; give them as a list", "terms"
        )
    elif fish is None:
        draft.remark(key, "the .rdat lacks the numbers of fish, so the bootstrap resamples n fish")
    rows = proportions.years - report.years[0]
    n, fish = n[rows], (n if fish is None else fish)[rows]
    fitted = n > 0
    sizes = report.dat.sharpen(np.where(fitted, [n, fish], np.nan))
    if not fitted.all():
        # The .rdat hides the sizes of samples that are too small to fit.
        draft.set(f"{key}.min_sample_size", float(n[fitted].min()) if fitted.any() else 1.0)
        starts = report.dat.starts(sizes) if fitted.any() else []
        listed = report.dat.windows(sizes.size)[starts[0]].reshape(sizes.shape) if len(starts) == 1 else sizes
        sizes = listed if (listed[0, ~fitted] < draft.get(f"{key}.min_sample_size")).all() else sizes
    sizes = np.nan_to_num(sizes).clip(0)
    bins = {
        f"{label:g}": cells for label, cells in zip(proportions.bins, proportions.observed.T, strict=True)
    }
    draft.add_rows(
        draft.get(f"{key}.file"), {"year": proportions.years, "n": sizes[0], "fish": sizes[1]} | bins
    )
    return np.where(fitted, sizes[0], 0)
