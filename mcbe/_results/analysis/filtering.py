"""What the filters did to the ensemble, and whether it matters."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mcbe._ensemble.store.filters import ALWAYS_APPLIED
from mcbe._ensemble.store.format import NOT_RUN, NOT_RUN_REASON
from mcbe._ensemble.store.read import Store
from mcbe._models.protocol import Floats
from mcbe._models.status import STATUS
from mcbe._results.analysis.design import EQUAL, Design, design_of
from mcbe._results.analysis.draws import drawn
from mcbe._results.analysis.estimates import quantile_of
from mcbe._results.analysis.quantities import label_of
from mcbe._results.analysis.status import headline
from mcbe._wording import counted, format_number, format_percent

ALL_FILTERS = "any filter"
_HEAVY_LOSS = 0.1
_NOTABLE_SHIFT = 0.01
"""A change of a point in a probability."""
_KOLMOGOROV_CRITICAL = 1.95
"""Dropping trials at random exceeds this once in a thousand times."""
_QUOTED = ("p_overfished", "p_overfishing", "f_status_median")
"""The figures that a caution gives with and without a rule."""

Mask = NDArray[np.bool_]


def shift(values: Floats, kept: Mask, design: Design = EQUAL) -> tuple[float, bool]:
    """The most that keeping only these values changes the chance of being below any level, and if it matters.

    It matters if it is notable, and more than dropping as many at random would give (Kolmogorov–Smirnov).
    """
    n, n_kept = values.size, int(kept.sum())
    if n_kept in (0, n):
        return (0.0 if n_kept else math.nan), False
    below_all, below_kept = (
        design.among(chosen).share_below(values[chosen], values, "right") for chosen in (slice(None), kept)
    )
    distance = float(np.abs(below_all - below_kept).max())
    by_chance = _KOLMOGOROV_CRITICAL * math.sqrt(1 / n_kept - 1 / n)
    return distance, distance > max(_NOTABLE_SHIFT, by_chance)


def effect_on_draws(store: Store, kept: Mask) -> pd.DataFrame:
    run, design = store.state != NOT_RUN, design_of(store.trials)
    samples = {"all": run, "kept": kept, "rejected": run & ~kept}
    rows = {}
    for name, array in drawn(store.draws).items():
        values = array.to_numpy()
        medians = [
            number
            for chosen in samples.values()
            for number in quantile_of(values[chosen], 0.5, design.among(chosen))
        ]
        rows[name] = [*medians, *shift(values[run], kept[run], design.among(run))]
    columns = [f"median_{sample}{end}" for sample in samples for end in ("", "_error")]
    table = pd.DataFrame(list(rows.values()), list(rows), [*columns, "shift", "shifted"])
    return table.astype({"shifted": bool}).rename_axis("draw")


def _headline(store: Store, chosen: NDArray[Any]) -> dict[str, float]:
    f, ssb = (store.trials[name][chosen] for name in STATUS)
    return headline(f.to_numpy(), ssb.to_numpy(), design_of(store.trials).among(chosen))


def effect_of_rules(store: Store, kept: Mask) -> pd.DataFrame:
    rejected = store.rejections().to_pandas().drop(columns=NOT_RUN_REASON)[store.state != NOT_RUN]
    fixed = [rule for rule in rejected if rule in ALWAYS_APPLIED]
    optional = [rule for rule in rejected if rule not in fixed]
    groups = {rule: [rule] for rule in rejected if rule in optional or rejected[rule].any()}
    if rejected[optional].any().sum() > 1:
        groups[ALL_FILTERS] = optional
    f, ssb = (store.trials[name].to_numpy() for name in STATUS)
    rows, design = {}, design_of(store.trials)
    for name, rules in groups.items():
        passing = rejected.index[~rejected.drop(columns=rules).any(axis=1)].to_numpy()
        counts = {"rejected": int(rejected[rules].any(axis=1).sum()), "alone": passing.size - int(kept.sum())}
        passing = passing[:0] if name in fixed else passing  # Those trials have no status to add.
        shifted = any(
            shift(values[known], kept[known], design.among(known))[1]
            for values in (f, ssb)
            for known in [passing[np.isfinite(values[passing])]]
        )
        rows[name] = counts | _headline(store, passing) | {"shifted": shifted}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("reason")


def _cautions(store: Store, rules: pd.DataFrame, draws: pd.DataFrame, kept: Mask) -> Iterator[str]:
    run, n_kept = store.state.size - store.missing, int(kept.sum())
    if n_kept and run - n_kept > _HEAVY_LOSS * run:
        yield f"{format_percent(1 - n_kept / run)} of the trials were rejected; the results describe the rest."
    now = _headline(store, kept)
    for reason, row in rules[rules["shifted"]].iterrows():
        if not any(abs(row[name] - now[name]) > now[f"{name}_error"] for name in _QUOTED):
            continue  # Another seed would move these figures as far.
        which = "any filter" if reason == ALL_FILTERS else f'the rule "{reason}"'
        f_label = label_of(store.trials, "f_status")
        yield (
            f"Filtering has moved the answer. Without {which} ({counted(row['alone'])} more), "
            f"P(overfished) would be {format_percent(row['p_overfished'])} rather than "
            f"{format_percent(now['p_overfished'])}, P(overfishing) {format_percent(row['p_overfishing'])} "
            f"rather than {format_percent(now['p_overfishing'])}, and the median of {f_label} "
            f"{format_number(row['f_status_median'], 3)} rather than {format_number(now['f_status_median'], 3)}."
        )
    moved = (draws["median_kept"] - draws["median_all"]).abs() > draws["median_kept_error"]
    for name, row in draws[draws["shifted"] & moved].iterrows():
        yield (
            f'Filtering has shifted the draw "{name}": its median is {format_number(row["median_kept"], 3)} '
            f"in the kept trials and {format_number(row['median_rejected'], 3)} in the rejected ones."
        )


class FilterEffects(NamedTuple):
    """What the filters did: a row for each rule, a row for each draw, and where the answer has moved."""

    rules: pd.DataFrame
    draws: pd.DataFrame
    cautions: tuple[str, ...]


@lru_cache(maxsize=1)
def filter_effects(store: Store) -> FilterEffects:
    kept = store.trials["kept"].to_numpy()
    rules, draws = effect_of_rules(store, kept), effect_on_draws(store, kept)
    return FilterEffects(rules, draws, tuple(_cautions(store, rules, draws, kept)))
