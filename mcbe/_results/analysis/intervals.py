"""Bias-corrected percentile intervals, for an ensemble that is a bootstrap of one fit's residuals."""

import math

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtr, ndtri

from mcbe._ensemble.store.format import method_of
from mcbe._models.protocol import Floats
from mcbe._models.registry import kind_of
from mcbe._results.analysis.estimates import finite, is_mostly_found, varies
from mcbe._results.analysis.quantities import quantities, units_of

_LEVELS = {"lower_80": 0.1, "lower_50": 0.25, "upper_50": 0.75, "upper_80": 0.9}


def bias_corrected(sample: Floats, estimate: float, levels: list[float]) -> Floats:
    """The quantiles at Φ(2·z₀ + Φ⁻¹(level)), where Φ(z₀) is the share of the sample below the estimate.

    They are NaN if the whole sample is on one side of it.
    """
    below = (np.sum(sample < estimate) + np.sum(sample == estimate) / 2) / max(sample.size, 1)
    if not 0 < below < 1:
        return np.full(len(levels), math.nan)
    return np.quantile(sample, ndtr(2 * ndtri(below) + ndtri(levels)))


def intervals(kept: xr.Dataset, base: xr.Dataset) -> pd.DataFrame:
    """The 80% and 50% limits of each quantity that varies. No rows for a posterior, or a model without them."""
    names = () if method_of(kept) == "posterior" else kind_of(kept).bias_corrected
    rows = {
        name: [
            array.attrs["long_name"],
            units_of(array),
            float(base[name]),
            *bias_corrected(finite(array), float(base[name]), list(_LEVELS.values())),
        ]
        for name, array in quantities(kept, names).items()
        if varies(array) and is_mostly_found(array)
    }
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["label", "units", "base", *_LEVELS])
    return table.rename_axis("quantity")
