"""Prints what a store says about the stock."""

from collections.abc import Iterable

import pandas as pd

from mcbe._ensemble.store.read import Store
from mcbe._present.render.terminal import print_table
from mcbe._present.summary import summary_of, wrapped


def print_blocks(blocks: Iterable[str | pd.DataFrame]) -> None:
    """Paragraphs and tables of text."""
    for position, block in enumerate(blocks):
        if position:
            print()
        if isinstance(block, str):
            print(wrapped(block))
        else:
            print_table(list(block), block.to_numpy().tolist(), text_columns=2 if "units" in block else 1)


def print_summary(store: Store) -> None:
    print_blocks(summary_of(store)._blocks())
