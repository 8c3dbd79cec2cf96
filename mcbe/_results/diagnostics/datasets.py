"""Labels the diagnostics' arrays. A variable that the base fit also has keeps its meaning and units."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mcbe._results.diagnostics.refits import RESULTS, SERIES, Record

ENDING = ("converged", "failure", "objective", "max_gradient")
_BLANKS = {"converged": False, "failure": "", "notes": "", "description": ""}
_MEANINGS = {
    "converged": "whether the refit converged; if not, it has no results",
    "failure": "why the refit failed; empty if it did not",
    "notes": "what was changed to make the refit, and its warnings; one to a line",
    "n_parameters": "number of free parameters",
    "change": "objective less that of the base fit",
    "replicate": "replicate",
}


def labelled(
    base: xr.Dataset,
    variables: Mapping[str, tuple[Any, Any]],
    meanings: Mapping[str, str],
    labels: Iterable[str] = (),
) -> xr.Dataset:
    """A diagnostic's dataset. `variables` has each one's dimensions and values; `labels` are other coordinates."""

    def variable(name: str, dims: Any, values: Any) -> xr.Variable:
        array, meaning = np.asarray(values), meanings.get(name) or _MEANINGS.get(name)
        attributes = {"long_name": meaning} if meaning else dict(base[name].attrs)
        return xr.Variable(dims, array.astype(object) if array.dtype.kind == "U" else array, attributes)

    return xr.Dataset({name: variable(name, *given) for name, given in variables.items()}).set_coords(labels)


def columns(dim: str, records: Sequence[Record], names: Iterable[str]) -> dict[str, tuple[str, list[Any]]]:
    return {name: (dim, [each.get(name, _BLANKS.get(name, np.nan)) for each in records]) for name in names}


def frame_columns(dim: str, table: pd.DataFrame) -> dict[str, tuple[str, list[Any]]]:
    return {str(name): (dim, column.tolist()) for name, column in table.items()}


def whole_fits(base: xr.Dataset, dim: str, records: Sequence[Record]) -> dict[str, tuple[Any, Any]]:
    """The results of fits to changed assessments, with their series over the base fit's years."""
    years, nothing = base["year"].values, pd.Series(dtype=float)
    series = {
        name: ((dim, "year"), [each.get(name, nothing).reindex(years).to_numpy() for each in records])
        for name in SERIES
        if name in base
    }
    scalars = columns(
        dim, records, [*ENDING, "notes", "n_parameters", *(name for name in RESULTS if name in base)]
    )
    return {**scalars, **series, "year": ("year", years)}
