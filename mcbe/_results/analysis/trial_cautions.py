"""Cautions about an ensemble's trials: those that failed, those that lack a benchmark, and too few kept."""

from collections.abc import Iterator

import xarray as xr

from mcbe._ensemble.store.format import FAILED, FITTED
from mcbe._ensemble.store.read import Store
from mcbe._models.registry import kind_of
from mcbe._models.status import STATUS
from mcbe._results.analysis.estimates import finite, varies
from mcbe._results.analysis.quantities import benchmark_names, label_of, limit_of
from mcbe._wording import counted

_FEW_TRIALS = 100


def _without_a_limit(store: Store) -> Iterator[str]:
    """A caution of trials that never reach the limit. They are rejected, which cuts off the top of its distribution."""
    trials = store.trials
    if kind_of(trials).equilibria and (count := int(trials["f_limit"][store.state == FITTED].isnull().sum())):
        yield (
            f"Rejected for having no {limit_of(trials)} below benchmarks.max_f = "
            f"{trials['proxy_recruits'].attrs['max_f']:g}: {counted(count)}. To keep them, raise max_f and run "
            "into a new store, or read status against another limit with `--limit`."
        )


def _without_a_threshold(kept: xr.Dataset) -> Iterator[str]:
    if count := int((kept["msst"] == 0).sum()):
        yield (
            f"In {count:,} of the kept trials the stock collapses in equilibrium at {limit_of(kept)}, so they have no "
            "MSST. They count in P(overfishing) and in projected catches, but not in P(overfished) or the chance of "
            "rebuilding. To give them one, choose a lower limit, scale the proxy by benchmarks.proxy_recruits, or "
            "give benchmarks.min_spawners."
        )


def _benchmarks_not_found(kept: xr.Dataset) -> Iterator[str]:
    by_count: dict[int, list[str]] = {}
    for name in dict.fromkeys([*benchmark_names(kept), "f_limit", "f_status"]):
        by_count.setdefault(finite(kept[name]).size, []).append(label_of(kept, name))
    size = kept.sizes["trial"]
    for count, labels in sorted(by_count.items()):
        if count < size:
            rest = " Their figures describe the other trials." if count else ""
            if 0 < count < size / 2:
                rest = f" The other {count:,} are too few to give them a median or an interval."
            yield f"Not found in {size - count:,} of the kept trials: {', '.join(labels)}.{rest}"


def _is_constant(values: xr.DataArray) -> bool:
    return finite(values).size > 1 and not varies(values)


def unfinished(store: Store) -> Iterator[str]:
    if store.missing:
        yield f"The run is unfinished, with {counted(store.missing)} still to fit."


def trial_cautions(store: Store) -> Iterator[str]:
    kept = store.kept.sizes["trial"]
    for failure, count in (
        store.trials["failure"].to_series()[store.state == FAILED].value_counts().head().items()
    ):
        yield f"{counted(count)} failed: {failure}"
    yield from _without_a_limit(store)
    yield from _without_a_threshold(store.kept)
    if kept == 0:
        remedy = "`mcbe filter` changes the filters, and `--limit` the F limit, without refitting."
        yield f"No trial was kept, so there is only the base fit. {remedy if FITTED in store.state else ''}".strip()
    elif kept == 1:
        yield "Only one trial was kept, so there is no spread, and the probabilities mean nothing. Run more."
    elif constant := [label_of(store.kept, name) for name in STATUS if _is_constant(store.kept[name])]:
        yield f"Every kept trial has the same {' and '.join(constant)}. Check what is drawn and bootstrapped."
    elif kept < _FEW_TRIALS:
        yield f"Only {kept} trials were kept, so the intervals and their errors are rough. Run more."
    yield from _benchmarks_not_found(store.kept)
