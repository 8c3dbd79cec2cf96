"""The variables that every model gives for each trial, each declared once."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcbe._models.protocol import Variable

PER_YEAR = "per year"
RATIO = "1"


def common_variables(
    *, spawners: str, biomass: str, landings: str, limit: str, msst: str
) -> dict[str, Variable]:
    """The first three arguments are units; `limit` and `msst` say how those two are defined."""
    definitions = {"limit": limit, "msst_definition": msst}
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
