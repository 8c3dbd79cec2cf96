"""Labels one fit's arrays."""

import numpy as np
import xarray as xr

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._models.protocol import Arrays, Layout, Variable


def as_dataset(assessment: CheckedAssessment, layout: Layout, arrays: Arrays) -> xr.Dataset:
    def labelled(variable: Variable, values: object) -> xr.Variable:
        dtype = object if variable.dtype == "str" else variable.dtype
        return xr.Variable(variable.dims, np.array(values, dtype=dtype), variable.attributes)

    return xr.Dataset(
        {name: labelled(variable, arrays[name]) for name, variable in layout.variables.items()},
        {name: labelled(*coordinate) for name, coordinate in layout.coordinates.items()},
        {"name": assessment.name, "description": assessment.description, "model": assessment.settings.model},
    )
