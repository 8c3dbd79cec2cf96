"""The variables that every model gives for each trial, each declared once."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from mcbe._models.protocol import Variable
from mcbe._models.status import MsstRule

PER_YEAR = "per year"
RATIO = "1"
UNBOUNDED = 1e6
"""A parameter that has no bounds is searched within this distance of 0, or within this many times its start."""


def common_variables(
    *, spawners: str, biomass: str, landings: str, limit: str, msst: MsstRule
) -> dict[str, Variable]:
    """The variables of every model. The first three arguments are units; `limit` and `msst` define those two."""
    definitions = {"limit": limit, **msst.attributes(limit)}
    return {
        "failure": Variable((), "why the trial failed; empty if it did not", dtype="str"),
        "objective": Variable((), "objective at the optimum"),
        "max_gradient": Variable((), "largest gradient at the optimum, parameters held by a bound aside"),
        "evaluations": Variable((), "evaluations of the objective and its gradient", dtype="int32"),
        "hessian": Variable((), "Hessian: 0 not computed, 1 positive definite, 2 not", dtype="int8"),
        "parameters": Variable(("parameter",), "estimated parameters"),
        "f_msy": Variable((), "F at maximum sustainable yield; NaN if yield has no maximum", PER_YEAR),
        "msy": Variable((), "maximum sustainable yield", landings),
        "ssb_msy": Variable((), "spawners at MSY", spawners),
        "b_msy": Variable((), "biomass at MSY", biomass),
        "f_limit": Variable((), f"F limit ({limit})", PER_YEAR, attrs=definitions),
        "ssb_limit": Variable((), f"equilibrium spawners at {limit}", spawners),
        "yield_limit": Variable((), f"equilibrium landings at {limit}", landings),
        "msst": Variable((), "minimum stock size threshold", spawners, attrs=definitions),
        "f_current": Variable((), "current F", PER_YEAR),
        "f_status": Variable((), f"current F over {limit}; above 1 is overfishing", RATIO),
        "ssb_status": Variable((), "last spawners over MSST; below 1 is overfished", RATIO),
        "ssb": Variable(("year",), "spawners", spawners),
        "biomass": Variable(("year",), "biomass on 1 January", biomass),
        "f_apical": Variable(("year",), "apical F", PER_YEAR),
    }


def labels(dim: str, long_name: str, names: Sequence[str]) -> tuple[Variable, NDArray[np.object_]]:
    """A coordinate of text."""
    return Variable((dim,), long_name, dtype="str"), np.array(names, dtype=object)


def common_coordinates(
    years: ArrayLike, parameters: Sequence[str], lower: ArrayLike, upper: ArrayLike
) -> dict[str, tuple[Variable, NDArray]]:
    return {
        "year": (Variable(("year",), "year", dtype="int64"), np.asarray(years, dtype=np.int64)),
        "parameter": labels("parameter", "estimated parameter", parameters),
        "lower_bound": (Variable(("parameter",), "lower bound"), np.asarray(lower, dtype=float)),
        "upper_bound": (Variable(("parameter",), "upper bound"), np.asarray(upper, dtype=float)),
    }


FIT_VARIABLES = {
    "standard_error": Variable(("parameter",), "standard error; NaN at a bound or without information"),
    "gradient": Variable(("parameter",), "gradient at the optimum; 0 where a bound holds the parameter"),
    "likelihood": Variable(("component",), "term of the objective, its multiplier included"),
    "unweighted_likelihood": Variable(("component",), "term of the objective before its multiplier"),
    "data_weight": Variable(("component",), "data weight, after any reweighting; NaN if it has none"),
    "observed": Variable(("observation",), "observed landings, dead discards or index"),
    "predicted": Variable(("observation",), "predicted landings, dead discards or index"),
    "log_sd": Variable(("observation",), "standard deviation of the log residual, after weighting"),
}
"""What every model adds for a base fit."""
FIT_COORDINATES = {
    "component": Variable(("component",), "term of the objective", dtype="str"),
    "observation_kind": Variable(("observation",), "landings, discards or index", dtype="str"),
    "observation_series": Variable(("observation",), "fleet or index", dtype="str"),
    "observation_units": Variable(("observation",), "units of the observation", dtype="str"),
    "observation_year": Variable(("observation",), "year of the observation", dtype="int64"),
}


def f_basis(dataset: xr.Dataset) -> str:
    """What F means in these results' benchmarks, status and projections."""
    return dataset["f_reported"].attrs["long_name"] if "f_reported" in dataset else "apical F"


def yearly_f(dataset: xr.Dataset) -> str:
    """The name of the series that is on that basis."""
    return "f_reported" if "f_reported" in dataset else "f_apical"


def is_by_year_or_age(parameter: str) -> bool:
    """Whether a parameter is one of a series, as "recruitment.deviations.2005" is."""
    return parameter.rpartition(".")[2].isdigit()
