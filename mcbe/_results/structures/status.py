"""Status under each structure and under each set of weights, and how much of its variance lies between structures."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from mcbe._ensemble.store.pooling import is_pooled
from mcbe._ensemble.store.read import Store
from mcbe._models.protocol import Floats
from mcbe._models.status import STATUS
from mcbe._results.analysis.design import Design, design_of
from mcbe._results.analysis.estimates import is_mostly_found, varies
from mcbe._results.analysis.quantities import quantity
from mcbe._results.analysis.status import headline, status_design, status_values

_SPLIT = (*STATUS, "f_limit", "yield_limit", "ssb_limit")


def _headline(kept: xr.Dataset) -> dict[str, float]:
    return headline(*status_values(kept), status_design(kept))


def status_by_structure(store: Store) -> pd.DataFrame:
    """A row for each structure, also one without weight: its `weight`, its trials, and status under it alone."""
    rows = {
        name: {
            "weight": store.weights[name],
            "trials": own.size,
            "kept": own.kept.sizes["trial"],
            **_headline(own.kept),
        }
        for name, own in store.structures.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("structure")


def status_by_weights(store: Store, schemes: Mapping[str, Mapping[str, float]]) -> pd.DataFrame:
    """A row for each scheme of weights, with the status that it gives."""
    rows = {scheme: _headline(store.kept_under(weights)) for scheme, weights in schemes.items()}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("scheme")


def _share_between(values: Floats, design: Design) -> tuple[float, float]:
    """Σwₖ(μₖ − μ)² over the whole variance, and its Monte Carlo error."""
    is_found = np.isfinite(values)
    values, design = values[is_found], design[is_found]
    if design.weights is None or not varies(values):
        return math.nan, math.nan
    deviations, of_structure = values - design.mean(values), np.empty(values.size)
    for _, own in design.strata(values.size):
        of_structure[own] = deviations[own].mean()
    variance = design.mean(deviations**2)
    share = design.mean(of_structure**2) / variance
    influences = design.weights * (2 * of_structure * deviations - share * deviations**2) / variance
    return share, design.error_from(influences)


def shares_between(kept: xr.Dataset) -> pd.DataFrame:
    """The share of the variance of status and each benchmark that lies between structures, also on a log scale."""
    rows, design = {}, design_of(kept)
    for name in _SPLIT if design.weights is not None else ():
        if is_pooled(array := quantity(kept, name)) and is_mostly_found(values := array.to_numpy()):
            logs = np.log(np.where(values > 0, values, np.nan))
            rows[name] = [
                array.attrs["long_name"],
                *_share_between(values, design),
                *_share_between(logs, design),
            ]
    columns = ["label", "share", "error", "log_share", "log_error"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("quantity")
