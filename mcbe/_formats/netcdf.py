"""Writes groups of labelled arrays as one classic NetCDF file, which every NetCDF library reads."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr


def _plain(variable: xr.Variable) -> xr.Variable:
    """The classic format has no text of varying length, no booleans and no whole numbers of 64 bits."""
    values = variable.to_numpy()
    if values.dtype.kind in "OTU":
        values = np.array(values.tolist(), dtype=str)
    elif values.dtype.kind == "b":
        values = values.astype(np.int8)
    elif values.dtype.kind in "iu" and values.itemsize > 1:
        values = values.astype(np.int32 if np.abs(values).max() < 2**31 else float)
    return xr.Variable(variable.dims, values, _attributes(variable.attrs))


def _attributes(given: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    return {
        prefix + key: value if type(value) in (int, float) and not abs(value) >= 2**31 else str(value)
        for key, value in given.items()
    }


def _names(group: xr.Dataset, prefix: str, root: xr.Dataset, taken: set[str]) -> dict[Hashable, str]:
    """A coordinate that the root has, with the same values, is shared and keeps its name."""
    names: dict[Hashable, str] = {}
    for name in dict.fromkeys([*group.dims, *group.variables]):
        if (
            prefix
            and name in root.indexes
            and name in group.indexes
            and root.indexes[name].equals(group.indexes[name])
        ):
            names[name] = str(name)
            continue
        names[name] = re.sub(r"\W", "_", f"{prefix}{name}", flags=re.ASCII)
        while names[name] in taken:
            names[name] += "_"
        taken.add(names[name])
    return names


def netcdf_bytes(root: xr.Dataset, groups: Mapping[str, xr.Dataset]) -> bytes:
    """The format has no groups, so a group's name goes before those of its variables, as in `base_ssb`."""
    variables: dict[str, xr.Variable] = {}
    attributes: dict[str, Any] = {}
    coordinates, taken = [], set[str]()
    for prefix, group in {"": root, **{f"{name}_": group for name, group in groups.items()}}.items():
        names = _names(group, prefix, root, taken)
        attributes |= _attributes(group.attrs, prefix)
        for name, variable in group.variables.items():
            if variable.size:  # A dimension of length 0 would be taken for the unlimited one.
                plain = _plain(variable)
                variables[names[name]] = xr.Variable(
                    [names[dim] for dim in plain.dims], plain.data, plain.attrs
                )
                coordinates += [names[name]] * (name in group.coords)
    whole = xr.Dataset(variables, attrs=attributes).set_coords(coordinates)
    return bytes(whole.to_netcdf(engine="scipy", format="NETCDF3_64BIT"))
