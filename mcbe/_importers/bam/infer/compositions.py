"""Compositions: what each one samples, and how its ages become the bins that were observed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from mcbe._formats.bam.report import Proportions, Report
from mcbe._formats.names import likeness, toml_name
from mcbe._formats.numbers import MATCH, Array, first_match, misfit, misfits
from mcbe._importers.bam.draft import Draft, by_period
from mcbe._importers.bam.infer.fleets import Fleet
from mcbe._importers.bam.infer.growth import use_admb_normal
from mcbe._importers.bam.infer.indices import Index
from mcbe._importers.bam.infer.selectivity import Selectivities
from mcbe._importers.bam.infer.weights import Weights
from mcbe._models.catch_age.schema.life_history import POPULATION

_FLOOR = 1e-3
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


@dataclass(frozen=True, eq=False)
class Binning:
    """A matrix from ages to bins."""

    matrix: Array
    settings: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Explanation:
    source: Source
    binnings: list[Binning]
    pools: list[Pool]
    """Both have an entry for each row."""


def infer_compositions(
    draft: Draft, fleets: list[Fleet], indices: list[Index], selectivities: Selectivities, weights: Weights
) -> list[Composition]:
    report = draft.report
    found: list[Composition] = []
    for stem, proportions in report.compositions.items():
        kind, label = ("age" if stem.lower().startswith("a") else "length"), stem.partition(".")[2]
        name = toml_name(f"{label}_{kind}s", (composition.name for composition in found))
        key = f"compositions.{name}"
        binnings = list(
            _age_binnings(report, proportions.bins)
            if kind == "age"
            else _length_binnings(selectivities, proportions.bins)
        )
        if not binnings or report.yearly(f"{stem}.n") is None:
            reason = f"t.series lacks {stem}.n" if binnings else "no growth curve or ages give its bins"
            draft.doubt(key, f"{stem} is left out, because {reason}")
            continue
        sources = _sources(report, label, fleets, indices, selectivities, weights)
        explanation, matches = first_match(_explanations(report, proportions, sources, binnings))
        if not matches:
            explanation = _likeliest(report, proportions, sources[0], binnings)
            draft.doubt(
                key,
                f"no fleet or index gives {stem}.pr, so it is taken from its namesake; give its `pool` if rows pool "
                f"several years, or its `{'ageing_error' if kind == 'age' else 'size_limit'}` if it has one",
            )
        draft.set(key, {"kind": kind, "file": f"compositions/{name}.csv"})
        _set_source(draft, name, explanation, selectivities)
        _set_binning(draft, name, proportions, explanation.binnings)
        _set_pools(draft, name, proportions, explanation.pools)
        found.append(Composition(name, stem, proportions, _add_table(draft, name, stem, proportions)))
    return found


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
    sources += [Source("index", index.name, midyear * index.selectivity) for index in indices]
    sources.sort(key=lambda source: -likeness(source.value, label))
    others = [Source("selectivity", matrix, midyear * matrix) for matrix in curves.candidates(label)]
    if not likeness(sources[0].value, label):
        sources.insert(0, others.pop(0))
    weighed = [
        Source(s.key, s.value, s.fish * row, name) for s in sources for name, row in weights.named.items()
    ]
    return sources + others + weighed


def _age_binnings(report: Report, bins: Array) -> Iterator[Binning]:
    count = len(report.ages)
    if not np.array_equal(bins, report.ages[: len(bins)]):
        return
    dropping = np.eye(count, len(bins))
    pooling = dropping.copy()
    pooling[len(bins) :, -1] = 1
    for error in [None, *_ageing_errors(report)]:
        read = np.eye(count) if error is None else error.T
        settings = {} if error is None else {"ageing_error": error}
        yield Binning(read @ pooling, settings)
        yield Binning(read @ dropping, settings | {"drop_old_ages": True})


def _ageing_errors(report: Report) -> list[Array]:
    """Those in the .rdat, and the square runs of the .dat whose columns sum to 1 around the diagonal."""
    count = len(report.ages)
    runs = report.dat.runs(count**2)
    starts = np.flatnonzero(np.abs(runs[:, ::count].sum(axis=1) - 1) < 0.02)
    squares = (runs[start].reshape(count, count) for start in starts)
    in_dat = [m for m in squares if misfit(m.sum(axis=0), 1) < 0.02 and m.min() >= 0 and np.diag(m).min() > 0]
    return [m for m in [*report.ageing_errors, *in_dat] if not np.array_equal(m, np.eye(count))]


def _length_binnings(selectivities: Selectivities, bins: Array) -> Iterator[Binning]:
    for limit in [math.inf, *dict.fromkeys(selectivities.size_limits)]:
        for name, growth in selectivities.growth.items():
            if growth.sd is not None:
                yield Binning(growth.length_given_age(bins, limit), {"growth": name, "size_limit": limit})


def _predictions(source: Source, binnings: list[Binning]) -> Array:
    """Shaped (binnings, years, bins)."""
    return source.fish / source.fish.sum(axis=1, keepdims=True) @ np.array([b.matrix for b in binnings])


def _explanations(
    report: Report, proportions: Proportions, sources: list[Source], binnings: list[Binning]
) -> Iterator[tuple[float, Explanation]]:
    """First each row from its own year, and only then from other years or from pools of years."""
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


def _likeliest(
    report: Report, proportions: Proportions, source: Source, binnings: list[Binning]
) -> Explanation:
    predicted = _predictions(source, binnings)[:, proportions.years - report.years[0]]
    distances = np.nansum(np.abs(predicted - proportions.predicted), axis=(1, 2))
    pools = [{year: 1.0} for year in proportions.years.tolist()]
    return Explanation(source, [binnings[np.argmin(distances)]] * len(pools), pools)


def _listed_pools(report: Report) -> list[Pool]:
    """Wherever the .dat has a count and that many years: those years, weighted by either run that follows."""
    values, pools = report.dat.values, []
    is_year = np.isin(values, report.years)
    for start in np.flatnonzero(is_year[1:] & np.isin(values[:-1], np.arange(2, len(report.years) + 1))) + 1:
        count = int(values[start - 1])
        runs = values[start : start + 3 * count]
        if len(runs) == 3 * count and is_year[start : start + count].all():
            years, *weights = runs.reshape(3, count)
            for run in [*weights, np.ones(count)]:
                pools.append({int(year): float(w) for year, w in zip(years, run, strict=True) if w > 0})
    return [pool for pool in pools if pool]


def _set_source(draft: Draft, name: str, explanation: Explanation, selectivities: Selectivities) -> None:
    source, value = explanation.source, explanation.source.value
    if source.key == "selectivity":
        years = [year for pool in explanation.pools for year in pool]
        used = (draft.report.years >= min(years)) & (draft.report.years <= max(years))
        value = selectivities.periods(value, used, name.rpartition("_")[0])
    draft.set(f"compositions.{name}.{source.key}", value)
    if source.weight:
        draft.depart(f"composition_weight.{name}", source.weight, "it is predicted from biomass, not numbers")


def _set_binning(draft: Draft, name: str, proportions: Proportions, binnings: list[Binning]) -> None:
    key, settings, ages = f"compositions.{name}", binnings[0].settings, draft.report.ages
    if "growth" in settings:
        use_admb_normal(draft)
        for option, usual in (("growth", POPULATION), ("size_limit", math.inf)):
            values = [binning.settings[option] for binning in binnings]
            if set(values) != {usual}:
                no_limit = 100 * float(proportions.bins[-1])
                values = [no_limit if value == math.inf else value for value in values]
                draft.set(f"{key}.{option}", by_period(proportions.years, values))
    if "ageing_error" in settings:
        draft.set(f"{key}.ageing_error", f"compositions/{name}_ageing_error.csv")
        columns = dict(zip(map(str, ages), settings["ageing_error"].T, strict=True))
        draft.add_rows(draft.get(f"{key}.ageing_error"), {"age": ages} | columns)
    if "drop_old_ages" in settings:
        names = [*draft.get("compatibility.drop_old_ages", []), name]
        draft.depart(
            "drop_old_ages", names, "ages past a composition's last bin are dropped, not added to it"
        )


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
    assert n is not None
    if fish is None:
        draft.remark(key, "the .rdat lacks the numbers of fish, so the bootstrap resamples n fish")
    rows = proportions.years - report.years[0]
    n, fish = n[rows], (n if fish is None else fish)[rows]
    fitted = n > 0
    sizes = report.dat.sharpen(np.where(fitted, [n, fish], np.nan))
    if not fitted.all():
        # The .rdat hides the sizes of samples that are too small to fit.
        draft.set(f"{key}.min_sample_size", float(n[fitted].min()) if fitted.any() else 1.0)
        starts = report.dat.starts(sizes) if fitted.any() else []
        listed = report.dat.runs(sizes.size)[starts[0]].reshape(sizes.shape) if len(starts) == 1 else sizes
        sizes = listed if (listed[0, ~fitted] < draft.get(f"{key}.min_sample_size")).all() else sizes
    sizes = np.nan_to_num(sizes).clip(0)
    bins = {
        f"{label:g}": cells for label, cells in zip(proportions.bins, proportions.observed.T, strict=True)
    }
    draft.add_rows(
        draft.get(f"{key}.file"), {"year": proportions.years, "n": sizes[0], "fish": sizes[1]} | bins
    )
    return np.where(fitted, sizes[0], 0)
