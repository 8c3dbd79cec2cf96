"""The base fit in detail: its fish and its catch by year, age and fleet."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from mcbe._ensemble.store.read import Store
from mcbe._present import grids
from mcbe._present.figures import general
from mcbe._present.parts import Chart, Part, Section
from mcbe._results.analysis import base_run
from mcbe._results.analysis.quantities import limit_of, units_of

_YEARS_COMPARED = 4


def _stacked(name: str, array: xr.DataArray, caption: str = "") -> Chart:
    label, shown = array.attrs["long_name"], grids.in_thousands(array)
    y_label = grids.titled(label.partition(" in ")[0].partition(" on ")[0], units_of(shown))
    figure = general.stacked(f"{label}, by {array.dims[1]}", y_label, pd.DataFrame(shown.to_pandas()))
    return Chart(name, figure, caption)


def _age_structure(base: xr.Dataset) -> Iterator[Chart]:
    if not (settled := base_run.numbers_at_the_limit(base)).min() > 0:
        return
    chosen = np.unique(np.linspace(0, base.sizes["year"] - 1, _YEARS_COMPARED).round().astype(int))
    numbers = base["numbers"][chosen[::-1]].to_pandas().T
    numbers.insert(0, f"At {limit_of(base)}", settled)
    figure = general.lines(
        "Age structure against equilibrium", "Age (years)", "Numbers (fish)", numbers, log=True
    )
    caption = (
        "Chosen years, and where the stock would settle at the F limit. The last age holds all older fish."
    )
    yield Chart("age structure", figure, caption)


def population(store: Store) -> Section | None:
    base = store.base.dataset
    if "numbers" not in (at_age := base_run.by_year_and_age(base)):
        return None
    arrays = {name: at_age[name] for name in ("numbers", "biomass") if name in at_age}
    parts: list[Part] = [
        *(_stacked(f"{name} at age", array) for name, array in arrays.items()),
        *_age_structure(base),
    ]
    parts += [grids.by_year_and(f"{name} at age", array) for name, array in arrays.items()]
    return Section("The base fit's fish, by age", parts)


def catch(store: Store) -> Section | None:
    base = store.base.dataset
    if not (by_fleet := base_run.by_year_and_fleet(base)):
        return None
    summed = "The fleets' F falls on different ages, so their sum can exceed the F of any one age."
    parts: list[Part] = [
        _stacked(f"{name} by fleet", array, summed if name == "f" else "") for name, array in by_fleet.items()
    ]
    parts += [grids.by_year_and(f"{name} by fleet", array) for name, array in by_fleet.items()]
    parts += [
        grids.by_year_and(f"{name} at age", array, total=name != "f")
        for name, array in base_run.by_year_and_age(base).items()
        if name in by_fleet
    ]
    return Section("The base fit's fishing, by fleet", parts)
