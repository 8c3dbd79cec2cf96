"""The OFL and the ABC, for the report's first screen."""

import math
from collections.abc import Iterator

import xarray as xr

from mcbe._ensemble.store.projections import GROUP, YEAR, why_left_out, wrongly_saved
from mcbe._ensemble.store.read import Store
from mcbe._present.parts import Verdict
from mcbe._wording import format_estimate, format_number

_OFL, _ABC = "Overfishing limit (OFL)", "Acceptable biological catch (ABC)"


def _projections(store: Store) -> xr.Dataset | str:
    """The saved projections if they hold for this report, or else why there is no advice."""
    if not store.has_group(GROUP):
        return "The stock has not been projected."
    if why_left_out(store):
        return (
            "The saved projections rest on other trials or limits than this report's, and must be made again."
        )
    if wrongly_saved(store):
        return "The saved projections have a fault that has since been mended, and must be made again."
    return store.group(GROUP)


def _catch(year: xr.Dataset, kind: str) -> tuple[str, str]:
    """The landings with their units, and a sentence on their error and any dead discards."""
    landings, catch = year[f"{kind}_landings"], float(year[f"{kind}_catch"])
    units, error = year["landings_median"].attrs["units"], float(year[f"{kind}_landings_error"])
    amount, _, spread = format_estimate(float(landings), error).partition(" ± ")
    detail = f"Monte Carlo error ± {spread}." if spread else ""
    if catch > float(landings) * (1 + 1e-9):
        detail += f" With dead discards it is {format_number(catch)}."
    return f"{amount} ({units})", detail.strip()


def advice(store: Store) -> Iterator[Verdict]:
    """The first year's advice of the first scenario that sets a P*, or else the first scenario's OFL."""
    if isinstance(projections := _projections(store), str):
        yield Verdict(f"{_OFL} and acceptable catch (ABC)", "Not yet known", projections)
        return
    has_abc = projections["abc_landings"].notnull()
    position = int(has_abc.any(YEAR).values.argmax())
    scenario, advised = projections.isel(scenario=position), projections[YEAR][has_abc[position]].values
    year = scenario.sel({YEAR: (start := int(advised[0] if advised.size else scenario["start"]))})
    which = f' This is the scenario "{scenario["scenario"].item()}".' * (projections.sizes["scenario"] > 1)
    amount, detail = _catch(year, "scenario_ofl" if start > scenario["start"] else "ofl")
    yield Verdict(f"{_OFL} for {start}", amount, f"The landings if fishing is at its limit. {detail}")
    if not advised.size:
        yield Verdict(
            f"{_ABC} for {start}", "Not set", "No scenario gives an accepted chance of overfishing (P*)."
        )
        return
    amount, detail = _catch(year, "abc")
    chance = (
        "that follows the stock" if math.isnan(pstar := float(scenario["pstar"])) else f"of {100 * pstar:g}%"
    )
    accepted = f"The landings for an accepted chance of overfishing (P*) {chance}."
    yield Verdict(f"{_ABC} for {start}", amount, f"{accepted} {detail}{which}")
