"""The kept trials' quantities by name, with the labels and units that readers see."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from mcbe._assessment.findings import suggestion
from mcbe._assessment.schema.reference_points import MSY
from mcbe._ensemble.store.shared_chains import with_chain_numbers
from mcbe._errors import InputError
from mcbe._models.protocol import Equilibria
from mcbe._models.ratios import RATIOS
from mcbe._models.registry import kind_of
from mcbe._models.variables import RATIO, f_basis


def kept_only(trials: xr.Dataset) -> xr.Dataset:
    """The kept trials alone, so that a store opened with plain xarray gives the same answers as by `mcbe.open`."""
    if "kept" not in trials or "trial" not in trials.dims:
        return trials
    trials, kept = with_chain_numbers(trials), trials["kept"].to_numpy()
    return trials if kept.all() else trials.isel(trial=np.flatnonzero(kept))


def limit_of(dataset: xr.Dataset) -> str:
    return dataset["f_limit"].attrs["limit"]


def stock_measure(dataset: xr.Dataset) -> str:
    """What status is measured in: "spawners" or "biomass"."""
    return kind_of(dataset).stock_measure


def equilibria_of(dataset: xr.Dataset) -> Equilibria | None:
    make = kind_of(dataset).equilibria
    return make(dataset) if make else None


def _labels(dataset: xr.Dataset) -> dict[str, str]:
    limit, stock = limit_of(dataset), stock_measure(dataset).capitalize()
    return {
        "f_msy": MSY,
        "msy": "MSY",
        "ssb_msy": f"{stock} at MSY",
        "b_msy": "Biomass at MSY",
        "r_msy": "Recruits at MSY",
        "f_limit": f"F limit, {limit}",
        "yield_limit": f"Landings at {limit}",
        "ssb_limit": f"{stock} at {limit}",
        "msst": "MSST",
        "f_current": f"Current F ({f_basis(dataset)})" if "f_reported" in dataset else "Current F",
        "f_status": f"Current F / {limit}",
        "ssb_status": f"{stock} / MSST",
        "ssb_ratio": f"{stock} / {stock.lower()} at {limit}",
        "ssb": stock,
        "biomass": "Biomass",
        "landings": "Landings",
        "f_apical": "Fishing mortality, F",
        "f_status_by_year": f"F / {limit}",
        "ssb_status_by_year": f"{stock} / MSST",
        "ssb_ratio_by_year": f"{stock} / {stock.lower()} at {limit}",
        "depletion": "Biomass / unfished biomass",
        "r0": "Unfished recruits, R0",
        "steepness": "Steepness",
        "sigma_r": "Recruitment variability, sigma R",
        "m": "Natural mortality, M",
        "static_spr": "Spawning potential ratio",
    }


def members(dataset: xr.Dataset, dim: str) -> list[str]:
    return dataset[dim].to_numpy().tolist() if dim in dataset.dims else []


def quantity(dataset: xr.Dataset, name: str) -> xr.DataArray:
    """A variable, a ratio, a proxy's F or a parameter, of trials or of a base fit. `long_name` is its label."""
    label = _labels(dataset).get(name)
    if name in dataset.data_vars:
        array = dataset[name]
        label = label or array.attrs.get("long_name", name).split(";")[0]
        label = label[:1].upper() + label[1:]
    elif name in RATIOS:
        array = RATIOS[name](dataset).drop_attrs().assign_attrs(units=RATIO)
    elif name in members(dataset, "proxy"):
        array = dataset["f_proxy"].sel(proxy=name)
    elif name in members(dataset, "parameter"):
        array = dataset["parameters"].sel(parameter=name)
    else:
        known = [*map(str, dataset), *RATIOS, *members(dataset, "proxy"), *members(dataset, "parameter")]
        raise InputError(f"{name!r} is not a result or a parameter; {suggestion(name, known)}")
    return array.compute().rename(name).assign_attrs(long_name=label or name)


def label_of(dataset: xr.Dataset, name: str) -> str:
    """What readers call a quantity. A benchmark has its label even where this dataset does not hold it."""
    return _labels(dataset).get(name) or quantity(dataset, name).attrs["long_name"]


def quantities(dataset: xr.Dataset, names: Iterable[str]) -> dict[str, xr.DataArray]:
    return {name: quantity(dataset, name) for name in names}


def benchmark_names(dataset: xr.Dataset) -> list[str]:
    """The names of the benchmarks to show, each once: those at the limit are left out where it is Fmsy."""
    spawners = ["ssb_msy"] if stock_measure(dataset) == "spawners" else []
    at_limit = [] if limit_of(dataset) == MSY else ["f_limit", "yield_limit", "ssb_limit"]
    return ["f_msy", "msy", *spawners, "b_msy", *at_limit, "msst", "f_current"]


def units_of(array: xr.DataArray) -> str:
    """An array's units; empty for a ratio."""
    units = array.attrs.get("units", RATIO)
    return "" if units == RATIO else units
