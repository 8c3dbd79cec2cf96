"""Refits without the last years, and Mohn's rho."""

import numpy as np
import xarray as xr

from mcbe._models.registry import peel_of
from mcbe._results.diagnostics.datasets import labelled, whole_fits
from mcbe._results.diagnostics.refits import SERIES, Record, Refits, Study, attempt
from mcbe._results.diagnostics.sensitivities import fit_changed

_MEANINGS = {
    "last_year": "last year of the peel",
    "series": "time series",
    "relative_difference": "the peel's value in its last year over the base fit's in that year, less 1",
    "mohns_rho": "Mohn's rho: the mean relative difference over the peels that have one",
}


def _fit(study: Study, last_year: int) -> Record:
    peel = peel_of(study.assessment, last_year)
    return attempt(lambda: fit_changed(study, peel.assessment(), tuple(peel.notes)))


def retrospective(refits: Refits, peels: int) -> xr.Dataset:
    base = refits.study.base.dataset
    years, names = base["year"].values[::-1][1 : peels + 1], [name for name in SERIES if name in base]
    records = refits.map(_fit, years.tolist(), "peels")
    dataset = labelled(
        base, {"last_year": ("last_year", years)} | whole_fits(base, "last_year", records), _MEANINGS
    )
    for name in names:
        own = dataset[name].sel(year=dataset["last_year"]).drop_vars("year")
        dataset[f"{name}_last_year"] = own.assign_attrs(long_name=f"{own.long_name}, in the peel's last year")
    with np.errstate(all="ignore"):  # F is 0 in a closed year.
        ratios = np.array(
            [dataset[f"{name}_last_year"].values / base[name].sel(year=years).values for name in names]
        )
    differences = xr.DataArray(
        np.where(np.isfinite(ratios), ratios - 1, np.nan), dims=("series", "last_year")
    )
    summary = {
        "series": ("series", names),
        "relative_difference": (differences.dims, differences.values),
        "mohns_rho": ("series", differences.mean("last_year").values),
    }
    return dataset.assign(labelled(base, summary, _MEANINGS))
