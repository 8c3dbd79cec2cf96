"""A combined store's projections as tables: the advice under each structure, and what follows if another is true."""

import math
from collections.abc import Iterator

import pandas as pd
import xarray as xr

from mcbe._ensemble.store.projections import YEAR
from mcbe._present.parts import Part, Table
from mcbe._results.projection.decisions import FOLLOWED, TRUTH, WEIGHTED, scheme_label
from mcbe._results.structures.schemes import Schemes
from mcbe._wording import format_number

_CELL = ("decision_ssb_status", "decision_overfishing", "decision_above_msst")


def _managed(scenario: xr.Dataset) -> xr.Dataset:
    return scenario.sel({YEAR: slice(int(scenario["start"]), None)})


def _number(value: float) -> str:
    return "–" if math.isnan(value) else format_number(value) if value else "0"


def advice_table(scenario: xr.Dataset) -> Table:
    """The landings that each structure and each scheme of weights would advise."""
    managed, name = _managed(scenario), scenario["scenario"].item()
    first, last = managed[YEAR].values[[0, -1]].tolist()
    kind = "ABC" if managed["abc_landings"].notnull().all() else "landings"
    rows = pd.DataFrame(
        {
            f"OFL {first}": managed["followed_ofl_landings"].sel({YEAR: first}).to_series(),
            **{
                f"{kind} {year}": managed["followed_landings"].sel({YEAR: year}).to_series()
                for year in (first, last)
            },
        }
    )
    units = managed["followed_landings"].attrs["units"]
    caption = f"{name}: The advice under each structure and each scheme of weights, in {units}."
    return Table(f"projection {name} advice by structure", caption, rows, rows.map(_number))


def decision_rows(projections: xr.Dataset) -> pd.DataFrame:
    """Every cell of the decision table in every year, for one scenario or all."""
    names = [name for name, array in projections.data_vars.items() if FOLLOWED in array.dims]
    dims = projections["decision_overfishing"].dims
    return projections[names].reset_coords(drop=True).to_dataframe(dims)


def decision_table(scenario: xr.Dataset) -> Table:
    managed, name = _managed(scenario), scenario["scenario"].item()
    first, last = managed[YEAR].values[[0, -1]].tolist()

    def cell(stock: float, overfishing: float, above: float) -> str:
        if math.isnan(overfishing):
            return "–"
        return f"{overfishing:.0%} | " + ("– | –" if math.isnan(stock) else f"{1 - above:.0%} | {stock:.2f}")

    stock, overfishing, above = (
        managed[key].sel({YEAR: year}).to_pandas()
        for key, year in zip(_CELL, (last, first, last), strict=True)
    )
    shown = pd.DataFrame(
        {f"if {k} is true": list(map(cell, stock[k], overfishing[k], above[k])) for k in stock}
    )
    shown = shown.set_axis(stock.index).rename(columns={f"if {WEIGHTED} is true": "over all, by weight"})
    caption = (
        f"{name}: The decision table. A row's landings are taken each year, whichever structure is true. "
        f"A cell has the chance of overfishing in {first}, the chance of being overfished in {last}, and the median "
        "stock over MSST then."
    )
    return Table(f"projection {name} decisions", caption, decision_rows(scenario), shown)


def strategy_matrix(scenario: xr.Dataset) -> Table:
    name = scenario["scenario"].item()
    chances = _managed(scenario)["decision_within_both"].sel({TRUTH: WEIGHTED}).to_pandas()
    assert isinstance(chances, pd.DataFrame)
    caption = (
        f"{name}: The strategy matrix. It has the chance, over all structures by their weights, that there is no "
        "overfishing and the stock is not overfished, if a row's landings are taken."
    )
    shown = chances.map(lambda chance: "–" if math.isnan(chance) else f"{chance:.0%}")
    return Table(f"projection {name} strategy matrix", caption, chances, shown)


def decision_parts(scenario: xr.Dataset, with_matrix: bool = False) -> Iterator[Part]:
    """The tables of one scenario; none for an ordinary store's."""
    if FOLLOWED in scenario.dims:
        yield from (advice_table(scenario), decision_table(scenario))
        yield from [strategy_matrix(scenario)] if with_matrix else ()


def advice_by_scheme(projections: xr.Dataset, schemes: Schemes) -> pd.DataFrame:
    """Each scheme's OFL in the first year, and its ABC in the first scenario that has a P*."""
    position = int(projections["abc_landings"].notnull().any(YEAR).values.argmax())
    scenario = _managed(projections.isel(scenario=position))
    has_abc = scenario["abc_landings"].notnull().values
    year = scenario.isel({YEAR: int(has_abc.argmax())}).sel(
        {FOLLOWED: list(map(scheme_label, schemes.weights))}
    )
    advice = {"year": int(year[YEAR]), "units": year["followed_landings"].attrs["units"]}
    advice |= {"ofl_landings": year["followed_ofl_landings"].values}
    advice |= {"abc_landings": year["followed_landings"].values if has_abc.any() else math.nan}
    return pd.DataFrame(advice, pd.Index(list(schemes.weights), name="scheme"))
