"""Keeps xarray from importing dask.array, which takes a tenth of a short command, until something uses it."""

import sys
from typing import Any

import xarray.core.variable


def defer_dask_array() -> None:
    """Keeps xarray from importing dask.array to ask if each new array is Dask's. None can be, before that import."""
    array_type = getattr(xarray.core.variable, "array_type", None)

    def imported_array_type(library: str) -> Any:
        assert array_type
        return () if library == "dask" and "dask.array" not in sys.modules else array_type(library)

    if array_type:  # Other versions of xarray do not ask.
        vars(xarray.core.variable)["array_type"] = imported_array_type
