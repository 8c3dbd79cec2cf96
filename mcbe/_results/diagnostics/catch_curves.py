"""Total mortality from the fall in numbers with age, which needs no assessment model."""

import math
from itertools import groupby

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import brentq
from scipy.special import softmax

from mcbe._models.protocol import Floats
from mcbe._models.variables import PER_YEAR
from mcbe._results.diagnostics.datasets import frame_columns, labelled
from mcbe._results.diagnostics.samples import samples

_FEWEST_AGES = 3
_STEEPEST = 20.0
_MEANINGS = {
    "series": "age composition",
    "sample_year": "year of the sample",
    "first_age": "first age of the curve",
    "last_age": "last age of the curve",
    "z": "total mortality by the catch curve of the observed ages",
    "z_error": "standard error of z, at the sample's effective size",
    "z_predicted": "total mortality by the same curve of the base fit's predicted ages",
}


def catch_curve(at_age: Floats) -> tuple[float, float]:
    """Z and its standard error by Poisson regression of these numbers on age. NaN if they give no slope."""
    ages, total = np.arange(len(at_age)), at_age.sum()
    mean = ages @ at_age / total if total else math.nan

    def excess(z: float) -> float:
        return ages @ softmax(-z * ages) - mean

    if not excess(_STEEPEST) < 0 < excess(-_STEEPEST):
        return math.nan, math.nan
    z = brentq(excess, -_STEEPEST, _STEEPEST)
    return z, (total * (ages - mean) ** 2 @ softmax(-z * ages)) ** -0.5


def catch_curves(base: xr.Dataset) -> xr.Dataset | None:
    """Each age sample's catch curve, from the age after its series' most common one to that before the plus group."""
    rows = []
    of_ages = (sample for sample in samples(base) if sample.kind == "age")
    for name, group in groupby(of_ages, lambda sample: sample.series):
        years = list(group)
        pooled = np.sum([sample.effective_size * sample.observed for sample in years], axis=0)
        used = slice(np.argmax(pooled[:-1]) + 1, -1)
        ages = years[0].bins[used]
        for sample in years if len(ages) >= _FEWEST_AGES else ():
            observed = catch_curve(sample.effective_size * sample.observed[used])
            predicted, _ = catch_curve(sample.predicted[used])
            rows.append((name, sample.year, int(ages[0]), int(ages[-1]), *observed, predicted))
    if not rows:
        return None
    table = pd.DataFrame(rows, columns=list(_MEANINGS))
    dataset = labelled(base, frame_columns("sample", table), _MEANINGS, ["series", "sample_year"])
    for name in ("z", "z_error", "z_predicted"):
        dataset[name].attrs["units"] = PER_YEAR
    return dataset
