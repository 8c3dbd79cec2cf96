"""The base fit by year, age and fleet. Each function leaves out what a store or its model does not hold."""

from functools import lru_cache

import numpy as np
import pandas as pd
import xarray as xr

from mcbe._assessment.schema.base import StartFromData
from mcbe._ensemble.store.read import Store
from mcbe._models.protocol import Schedules
from mcbe._models.registry import kind_of
from mcbe._models.survivorship import numbers_per_recruit
from mcbe._models.variables import PER_YEAR, RATIO, yearly_f
from mcbe._results.analysis.quantities import equilibria_of, limit_of, quantities, stock_measure
from mcbe._results.analysis.residuals import series_residuals

CATCHES = {
    "landed_numbers": ("landings", "Landings in numbers"),
    "landings": ("landings", "Landings in weight"),
    "discarded_numbers": ("discards", "Dead discards in numbers"),
    "discards": ("discards", "Dead discards in weight"),
}
"""Each measure of the catch, with the kind of fleet that it counts and its label."""


def _labelled(array: xr.DataArray, long_name: str, units: str) -> xr.DataArray:
    return array.reset_coords(drop=True).drop_attrs(deep=False).assign_attrs(long_name=long_name, units=units)


@lru_cache(maxsize=1)
def schedules_of(store: Store) -> Schedules | None:
    make = kind_of(store.base.dataset).schedules
    return make(store.assessment, store.base.dataset) if make else None


def catches(base: xr.Dataset) -> dict[str, xr.DataArray]:
    """The base fit's landings and dead discards, in fish and in weight, by year and age."""
    by_name = {}
    for name, (kind, label) in CATCHES.items() if "catch_at_age" in base else ():
        if (chosen := (base["fleet_kind"] == kind).to_numpy()).any():
            fish, weight = base["catch_at_age"][chosen], base["catch_weight_at_age"][chosen]
            by_name[name] = (
                _labelled(fish * weight, label, weight.attrs["units"])
                if name == kind
                else _labelled(fish, label, "fish")
            )
    return by_name


def by_year_and_age(base: xr.Dataset) -> xr.Dataset:
    arrays = (
        {"numbers": _labelled(base["numbers"], "Numbers on 1 January", "fish")} if "numbers" in base else {}
    )
    if "weight_at_age" in base:
        weight = base["weight_at_age"]
        arrays["biomass"] = _labelled(base["numbers"] * weight, "Biomass on 1 January", weight.attrs["units"])
        arrays["f"] = _labelled(base["f_at_age"].sum("fleet"), "F", PER_YEAR)
    return xr.Dataset(arrays | {name: by.sum("fleet", keep_attrs=True) for name, by in catches(base).items()})


def by_year_and_fleet(base: xr.Dataset) -> dict[str, xr.DataArray]:
    arrays = {"f": _labelled(base["f_fleet"], "F", PER_YEAR)} if "f_fleet" in base else {}
    arrays |= {name: by.sum("age", keep_attrs=True) for name, by in catches(base).items()}
    return {name: array.transpose("year", "fleet") for name, array in arrays.items()}


def status_by_year(base: xr.Dataset) -> xr.Dataset:
    names = [yearly_f(base), "f_status_by_year", "biomass"]
    names += ["depletion"] * ("b_unfished" in base or "k" in base)
    names += ["ssb"] * (stock_measure(base) == "spawners")
    names += ["ssb_ratio_by_year", "ssb_status_by_year"]
    return xr.Dataset(quantities(base, names + [name for name in ("recruits", "static_spr") if name in base]))


def average_selectivity(base: xr.Dataset) -> xr.Dataset:
    """What benchmarks and projections use: the fleets' curves at their current shares of F."""
    each, kinds = base["fleet_selectivity"], base["fleet_kind"].to_numpy()
    parts = {"landings": each[kinds == "landings"]}
    if "discards" in kinds:
        parts |= {"discards": each[kinds == "discards"], "total": each}
    return xr.Dataset(
        {name: _labelled(part.sum("fleet"), name.capitalize(), RATIO) for name, part in parts.items()}
    )


def by_period(by_year: pd.DataFrame) -> pd.DataFrame:
    """One row for each run of years with the same values, indexed by `first_year` and `last_year`."""
    starts = by_year[by_year.ne(by_year.shift()).any(axis=1)]
    ends = [*(starts.index[1:] - 1), by_year.index[-1]]
    return starts.set_axis(pd.MultiIndex.from_arrays([starts.index, ends], names=["first_year", "last_year"]))


def selectivity_by_period(base: xr.Dataset, schedules: Schedules) -> pd.DataFrame:
    """Selectivity at age: a row for each kind, series and period in which a fleet fished or an index ran."""
    observed = series_residuals(base).query("kind == 'index'").groupby(["kind", "series"])["year"]
    spans = {key: (years.min(), years.max()) for key, years in observed}
    for (fleet, f), kind in zip(
        base["f_fleet"].to_pandas().iterrows(), base["fleet_kind"].values, strict=True
    ):
        spans[kind, fleet] = (f.index[f > 0].min(), f.index[f > 0].max()) if f.any() else (None, None)
    own = {
        key: by_period(rows.loc[slice(*spans[key])])
        for key, rows in schedules.selectivity.items()
        if key in spans
    }
    return pd.concat(own, names=["kind", "series"])


def recruitment_residuals(base: xr.Dataset, schedules: Schedules) -> pd.Series:
    """The logarithm of recruits over those on the curve, in the years that have a deviation."""
    ratios = (base["recruits"] / base["expected_recruits"]).to_series()
    return np.log(ratios[ratios.index.isin(schedules.deviation_years)].dropna())


def numbers_at_the_limit(base: xr.Dataset) -> pd.Series:
    """The numbers at age on 1 January, in equilibrium at the F limit; NaN where there is none."""
    equilibria = equilibria_of(base)
    assert equilibria is not None
    z = (base["natural_mortality"] + base["f_limit"] * base["fleet_selectivity"].sum("fleet")).to_numpy()
    recruits = float(equilibria.at(base["f_limit"], limit_of(base))["recruits"])
    return pd.Series(recruits * numbers_per_recruit(z), base["age"].to_index())


def parameter_ranges(store: Store) -> pd.DataFrame:
    """Each parameter's bounds and estimate, and the start of those that the settings give one."""
    base, assessment = store.base.dataset, store.assessment
    names = base["parameter"].to_numpy().tolist()
    scalars = {} if assessment.own_files else assessment.inputs.scalars  # A template keeps its starts itself.
    given = {name: scalar.quantity for name, scalar in scalars.items()}
    given = {
        name: quantity for name, quantity in given.items() if not isinstance(quantity.estimate, StartFromData)
    }
    starts = [given[name].value if name in given else np.nan for name in names]
    stored = {"lower": "lower_bound", "upper": "upper_bound", "estimate": "parameters"}
    columns = {column: base[name].to_numpy() for column, name in stored.items()}
    if "standard_error" in base:
        columns["standard_error"] = base["standard_error"].to_numpy()
    return pd.DataFrame({"start": starts} | columns, pd.Index(names, name="parameter"))
