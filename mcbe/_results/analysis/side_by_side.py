"""Fits of different assessments in one dataset, whatever their models, years and units."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mcbe._models.variables import f_basis, yearly_f
from mcbe._results.analysis.quantities import limit_of, units_of

Outline = dict[str, Any]
"""One fit's main results by name. What it lacks is NaN, or empty, in the dataset."""

RESULTS = {
    "objective": "objective at the optimum",
    "f_status": "current F over its limit; above 1 is overfishing",
    "ssb_status": "last spawners over MSST; below 1 is overfished",
    "f_limit": "F limit",
    "yield_limit": "equilibrium landings at the limit",
    "msst": "minimum stock size threshold",
}
SERIES = {
    "ssb_over_msst": "Stock over MSST",
    "f_over_limit": "F over its limit",
    "ssb": "Spawners",
    "biomass": "Biomass",
    "recruits": "Recruits",
    "f": "F",
}
_WITH_UNITS = ("f_limit", "yield_limit", "msst", "ssb", "biomass", "recruits")
_WORDS = {
    "limit": "name of the F limit",
    "msst_definition": "how MSST is defined",
    "f_units": "what is meant by F",
    **{f"{name}_units": f"units of {name}" for name in _WITH_UNITS},
}


def outline(fit: xr.Dataset) -> Outline:
    """The main results of a base fit's dataset."""
    series = {name: fit[name].to_series() for name in ("ssb", "biomass", "recruits") if name in fit}
    series["f"] = fit[yearly_f(fit)].to_series()
    results = {name: float(fit[name]) for name in RESULTS}
    ratios = {
        "ssb_over_msst": series["ssb"] / results["msst"],
        "f_over_limit": series["f"] / results["f_limit"],
    }
    units = {f"{name}_units": units_of(fit[name]) for name in _WITH_UNITS if name in fit}
    limits = {"limit": limit_of(fit), "msst_definition": fit["msst"].attrs["msst_definition"]}
    return results | series | ratios | units | limits | {"f_units": f_basis(fit)}


def columns(dim: str, outlines: Sequence[Outline], meanings: Mapping[str, str], blank: Any) -> dict[str, Any]:
    """The named entries of each outline, as variables along `dim`."""
    dtype = object if isinstance(blank, str) else type(blank)
    return {
        name: (dim, np.array([each.get(name, blank) for each in outlines], dtype), {"long_name": meaning})
        for name, meaning in meanings.items()
    }


def side_by_side(dim: str, labels: Sequence[str], outlines: Sequence[Outline]) -> xr.Dataset:
    """The fits along `dim`, with their series over all the years that any of them has."""
    years = sorted({year for each in outlines if "ssb" in each for year in each["ssb"].index})
    nothing = pd.Series(dtype=float)
    series = {
        name: (
            (dim, "year"),
            [each.get(name, nothing).reindex(years).to_numpy() for each in outlines],
            {"long_name": meaning},
        )
        for name, meaning in SERIES.items()
        if any(name in each for each in outlines)
    }
    variables = columns(dim, outlines, RESULTS, np.nan) | columns(dim, outlines, _WORDS, "") | series
    return xr.Dataset(variables, {dim: np.array(labels, dtype=object), "year": years})
