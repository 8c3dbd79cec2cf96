"""What a catch-age assessment may hold, but is more often a mistake."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mcbe._assessment.tables.coverage import early_ending
from mcbe._models.catch_age.schema.settings import CatchAgeSettings

_USUAL_LENGTHS = (0.15, 1.25)
"""The mean length of sampled fish, as a share of L∞."""


def cautions(settings: CatchAgeSettings, tables: dict[str, pd.DataFrame]) -> Iterator[str]:
    for name in settings.fleets:
        yield from _years_without_catch(settings, tables, name)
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


def _years_without_catch(
    settings: CatchAgeSettings, tables: dict[str, pd.DataFrame], name: str
) -> Iterator[str]:
    fleet, last_year = settings.fleets[name], settings.years[1]
    file = getattr(settings.tables, fleet.kind)
    catches = tables[file][tables[file]["fleet"] == name].set_index("year")["observed"]
    known = catches.dropna()
    assumed = {year for rule in fleet.assumed_f for year in range(rule.years[0], rule.years[1] + 1)}
    assumed -= set(known.index)
    yield from early_ending(name, catches, file, last_year, assumed, f" or fleets.{name}.assumed_f")
    blank = sorted(set(range(known.index[0], known.index[-1])) - set(known.index) - assumed)
    if blank:
        yield (
            f"Fleet {name} has no value for {', '.join(map(str, blank))}. Its F there is the geometric "
            f"mean of the nearest years with a catch; fleets.{name}.assumed_f chooses other years."
        )
    with_f = known if settings.compatibility.estimate_f_of_zero_catch else known[known > 0]
    current = range(last_year - settings.benchmarks.current_years + 1, last_year + 1)
    if 0 < len({*with_f.index, *assumed, *blank}.intersection(current)) < len(current):
        yield (
            f"Fleet {name} has no catch in part of {current[0]}-{current[-1]}, so its share of F in benchmarks "
            "and projections is by its arithmetic mean F. benchmarks.current_years sets these years."
        )
