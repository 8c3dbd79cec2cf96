"""What the filters did, in words and tables."""

from dataclasses import dataclass

import pandas as pd

from mcbe._ensemble.store.read import Store, StorePath
from mcbe._present.parts import Caution, Table
from mcbe._present.render.terminal import as_text
from mcbe._results.analysis.filtering import (
    filter_effects,
)
from mcbe._results.analysis.limits import open_store
from mcbe._results.analysis.status import EVENTS
from mcbe._wording import NOT_FOUND, format_percent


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


def filtering_of(store: Store) -> Filtering:
    return Filtering(*filter_effects(store))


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
