"""What the filters did, in words and tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import pandas as pd

from mcbe._ensemble.store.read import Store, StorePath
from mcbe._models.status import STATUS
from mcbe._present.parts import Caution, Table
from mcbe._present.render.terminal import as_text
from mcbe._results.analysis.filtering import ALL_FILTERS, Mask, effect_of_rules, effect_on_draws
from mcbe._results.analysis.limits import open_store
from mcbe._results.analysis.quantities import quantity
from mcbe._results.analysis.status import EVENTS, headline
from mcbe._wording import NOT_FOUND, counted, format_number, format_percent

_HEAVY_LOSS = 0.1


@dataclass(frozen=True, repr=False, eq=False)
class Filtering:
    """What filtering did."""

    rules: pd.DataFrame
    """By reason: the trials `rejected`, those rejected for it `alone`, and status without that rule."""
    draws: pd.DataFrame
    """By draw: its median among all, kept and rejected trials, and the `shift` of its distribution."""
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        caption = "Trials rejected, and the probabilities without each rule:"
        tables = (
            Table("filters", caption, self.rules, shown_rules(self.rules)),
            Table("draws", "", self.draws),
        )
        return as_text([*tables, *map(Caution, self.warnings)])


def _warnings(store: Store, rules: pd.DataFrame, draws: pd.DataFrame, kept: Mask) -> Iterator[str]:
    run, n_kept = store.state.size - store.missing, int(kept.sum())
    if n_kept and run - n_kept > _HEAVY_LOSS * run:
        yield f"{format_percent(1 - n_kept / run)} of the trials were rejected; the results describe the rest."
    now = headline(*(store.trials[name].to_numpy()[kept] for name in STATUS))
    for reason, row in rules[rules["shifted"]].iterrows():
        which = "any filter" if reason == ALL_FILTERS else f'the rule "{reason}"'
        f_label = quantity(store.trials, "f_status").attrs["long_name"]
        yield (
            f"Filtering has moved the answer. Without {which} ({counted(row['alone'])} more), "
            f"P(overfished) would be {format_percent(row['p_overfished'])} rather than "
            f"{format_percent(now['p_overfished'])}, P(overfishing) {format_percent(row['p_overfishing'])} "
            f"rather than {format_percent(now['p_overfishing'])}, and the median of {f_label} "
            f"{format_number(row['f_status_median'], 3)} rather than {format_number(now['f_status_median'], 3)}."
        )
    for name, row in draws[draws["shifted"]].iterrows():
        yield (
            f'Filtering has shifted the draw "{name}": its median is {format_number(row["median_kept"], 3)} '
            f"in the kept trials and {format_number(row['median_rejected'], 3)} in the rejected ones."
        )


@lru_cache(maxsize=1)
def filtering_of(store: Store) -> Filtering:
    kept = store.trials["kept"].to_numpy()
    rules, draws = effect_of_rules(store, kept), effect_on_draws(store, kept)
    return Filtering(rules, draws, tuple(_warnings(store, rules, draws, kept)))


def filtering(store: StorePath) -> Filtering:
    """Find what the filters did to an ensemble, and whether it matters.

    Parameters
    ----------
    store
        The path of a store.

    Returns
    -------
    Filtering
        Its `rules` are a data frame of the trials that each rule rejected, with status without that rule. Its
        `draws` give each draw's median among kept and rejected trials. Its `warnings` say where the answer
        has moved.

    Examples
    --------
    >>> "gradient above 0.01" in analysis.filtering("tilefish.zarr").rules.index
    True
    """
    return filtering_of(open_store(store))


def shown_rules(rules: pd.DataFrame) -> pd.DataFrame:
    shown = pd.DataFrame(
        {"reason for rejection": rules.index, "trials": rules["rejected"].map("{:,}".format)}
    )
    shown["for it alone"] = rules["alone"].map("{:,}".format)
    for event in EVENTS:
        chances = map(format_percent, rules[f"p_{event}"], rules[f"p_{event}_error"])
        shown[f"P({event})"] = [text.replace(NOT_FOUND, "-") for text in chances]
    return shown.reset_index(drop=True)
