"""What a catch-age assessment may hold, but is more often a mistake."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mcbe._models.catch_age.schema.settings import CatchAgeSettings

_USUAL_LENGTHS = (0.15, 1.25)
"""The mean length of sampled fish, as a share of L∞."""


def cautions(settings: CatchAgeSettings, tables: dict[str, pd.DataFrame]) -> Iterator[str]:
    yield from _early_endings(settings, tables)
    yield from _lengths_in_other_units(settings, tables)


def _lengths_in_other_units(settings: CatchAgeSettings, tables: dict[str, pd.DataFrame]) -> Iterator[str]:
    for name, composition in settings.compositions.items():
        if composition.kind != "length":
            continue
        shares = tables[composition.file].iloc[:, 3:].sum()
        if not shares.any():
            continue
        mean = np.average(shares.index.astype(float), weights=shares)
        linf = max(settings.owner(settings.growth[curve].linf).value for curve in composition.growth.values())
        if not _USUAL_LENGTHS[0] * linf < mean < _USUAL_LENGTHS[1] * linf:
            yield (
                f"The fish of composition {name} average {mean:.4g} in length, but their growth curve has "
                f"linf = {linf:g}. Check that the bins in {composition.file} and linf are both in units.length."
            )


def _early_endings(settings: CatchAgeSettings, tables: dict[str, pd.DataFrame]) -> Iterator[str]:
    """A fleet may close, but a table that was not brought up to date looks the same, and flatters the status."""
    last_year = settings.years[1]
    for name, fleet in settings.fleets.items():
        file = getattr(settings.tables, fleet.kind)
        rows = tables[file][tables[file]["fleet"] == name].dropna(subset="observed")
        end, last_catch = rows["year"].iloc[-1], rows["observed"].iloc[-1]
        if end < last_year and last_catch > 0 and not any(rule.years[1] > end for rule in fleet.assumed_f):
            yield (
                f"Fleet {name} has no value after {end}, so its F is 0 from {end + 1} on. If it did stop, say so "
                f"with a catch of 0 for {end + 1} in {file}; if not, add the catches or fleets.{name}.assumed_f."
            )
