"""The OFL and the ABC, for the report's first screen."""

import math
from collections.abc import Iterator

import xarray as xr

from mcbe._ensemble.store.projections import GROUP, YEAR, are_stale
from mcbe._ensemble.store.read import Store
from mcbe._present.parts import Verdict
from mcbe._wording import format_estimate, format_number

_OFL, _ABC = "Overfishing limit (OFL)", "Acceptable biological catch (ABC)"


def _projections(store: Store) -> xr.Dataset | str:
    """The saved projections if they hold for this report, or else why there is no advice."""
    if not store.has_group(GROUP):
        return "The stock has not been projected."
    as_run = Store(store.path)  # `store` may be read against other limits.
    if are_stale(as_run):
        return "The projections were made from other trials than these, and must be made again."
    if not store.trials["f_limit"].equals(as_run.trials["f_limit"]):
        return "The projections rest on another limit than this report's."
    return as_run.group(GROUP)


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
    chances = projections["pstar"].values.tolist()
    position = next((position for position, chance in enumerate(chances) if not math.isnan(chance)), 0)
    scenario = projections.isel(scenario=position)
    year = scenario.sel({YEAR: (start := int(scenario["start"]))})
    which = f' This is the scenario "{scenario["scenario"].item()}".' * (len(chances) > 1)
    amount, detail = _catch(year, "ofl")
    yield Verdict(f"{_OFL} for {start}", amount, f"The landings if fishing is at its limit. {detail}")
    if math.isnan(pstar := chances[position]):
        yield Verdict(
            f"{_ABC} for {start}", "Not set", "No scenario gives an accepted chance of overfishing (P*)."
        )
        return
    amount, detail = _catch(year, "abc")
    accepted = f"The landings for an accepted chance of overfishing (P*) of {100 * pstar:g}%."
    yield Verdict(f"{_ABC} for {start}", amount, f"{accepted} {detail}{which}")
