"""Tables of numbers by year or age, laid out as a stock assessment's report prints them."""

import math

import numpy as np
import pandas as pd
import xarray as xr

from mcbe._present.parts import Table
from mcbe._results.analysis.quantities import units_of

_MOST_LEADING_ZEROS = 2


def _aligned(values: pd.Series, largest: float, digits: int) -> pd.Series:
    """Numbers as text that lines up: with the decimals that the largest needs, or fewer if those are exact."""
    most = max(digits - 1 - math.floor(math.log10(largest)), 0) if 0 < largest < math.inf else 0
    finite = values[np.isfinite(values)].to_numpy(dtype=float)
    decimals = next((k for k in range(most) if np.allclose(finite.round(k), finite, 1e-12, 0)), most)
    style = f",.{decimals}f" if decimals <= digits + _MOST_LEADING_ZEROS else ".2e"
    return values.map(lambda value: format(value, style) if math.isfinite(value) else "–")


def titled(label: str, units: str) -> str:
    return f"{label} ({units.replace(' (', ', ').replace(')', '')})" if units else label


def title_of(array: xr.DataArray) -> str:
    label = array.attrs["long_name"]
    return titled(label[:1].upper() + label[1:], units_of(array))


def grid(name: str, caption: str, numbers: pd.DataFrame, *, alike: bool = False, digits: int = 4) -> Table:
    """A table of numbers that a page shows folded away. Columns that are `alike` share their decimals."""
    sizes = numbers.abs().replace(math.inf, math.nan).max()
    shown = pd.concat(
        [
            _aligned(column, sizes.max() if alike else size, digits)
            for (_, column), size in zip(numbers.items(), sizes, strict=True)
        ],
        axis=1,
    )
    return Table(name, caption, numbers, shown, folded=True)


def side_by_side(name: str, caption: str, arrays: xr.Dataset) -> Table:
    """A column for each variable."""
    columns = [array.to_series().rename(title_of(array)) for array in arrays.values()]
    return grid(name, caption, pd.concat(columns, axis=1))


def in_thousands(array: xr.DataArray) -> xr.DataArray:
    """The array in thousands or millions, if it counts many fish."""
    for size, units in ((1e6, "million fish"), (1e3, "1000 fish")):
        if array.attrs["units"] == "fish" and array.max() >= 100 * size:
            return (array / size).assign_attrs(array.attrs, units=units)
    return array


def by_year_and(name: str, array: xr.DataArray, *, total: bool = True) -> Table:
    """A row for each year, and a column for each age or fleet."""
    array = in_thousands(array)
    numbers = pd.DataFrame(array.to_pandas())
    if total:
        numbers.insert(numbers.shape[1], "Total", numbers.sum(axis=1), allow_duplicates=True)
    caption = titled(f"{array.attrs['long_name']}, by year and {array.dims[1]}", units_of(array))
    return grid(name, caption, numbers, alike=True)
