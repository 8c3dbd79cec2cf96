"""The self-test: data simulated from the base fit are refitted, to see whether the truth comes back."""

from functools import partial
from typing import cast

import numpy as np
import xarray as xr

from mcbe._models.protocol import Floats, WithResultErrors
from mcbe._models.registry import kind_of
from mcbe._results.analysis.estimates import Z_95
from mcbe._results.diagnostics.datasets import ENDING, columns, labelled
from mcbe._results.diagnostics.refits import RESULTS, Record, Refits, Study, attempt, record
from mcbe._results.diagnostics.simulator import Simulator

_FIXED = 1e-9
"""A result whose replicates differ by less than this share of it is not estimated."""
_MEANINGS = {
    "quantity": "result or parameter",
    "is_result": "whether it is a benchmark or a status, whose interval is symmetric in its logarithm",
    "truth": "its value in the base fit, from which the data were simulated",
    "estimate": "its estimate from the replicate's simulated data",
    "standard_error": "standard error of the estimate; NaN where there is none",
    "median": "median estimate",
    "bias": "median estimate less the truth",
    "spread": "standard deviation of the estimates",
    "intervals": "number of replicates that have an interval",
    "coverage": "share of the 95% intervals that hold the truth",
}


def _result_names(base: xr.Dataset) -> list[str]:
    return [name for name in RESULTS if name in base]


def _estimates(data: xr.Dataset) -> Floats:
    return np.concatenate([[float(data[name]) for name in _result_names(data)], data["parameters"].values])


def _refit(study: Study, inputs: Floats) -> Record:
    fit = study.refit(inputs, {}, hessian=True)
    if not fit.converged:
        return record(fit)
    data, names = fit.dataset, _result_names(fit.dataset)
    has_errors = kind_of(study.assessment).has_result_errors
    of_results = cast(WithResultErrors, study.model).result_errors(fit, names) if has_errors else {}
    of_parameters = data.get("standard_error", data["parameters"] * np.nan)
    errors = np.concatenate([[of_results.get(name, np.nan) for name in names], of_parameters.values])
    return record(fit) | {"estimate": _estimates(data), "standard_error": errors}


def _fit(study: Study, inputs: Floats) -> Record:
    return attempt(partial(_refit, study, inputs))


def _summary(replicates: xr.Dataset) -> dict[str, xr.DataArray]:
    estimate, error, truth = replicates["estimate"], replicates["standard_error"], replicates["truth"]
    with np.errstate(all="ignore"):
        miss = xr.where(replicates["is_result"], np.log(estimate / truth) * estimate, estimate - truth)
    has_interval = (error > 0) & miss.notnull()
    intervals, table = has_interval.sum("replicate"), estimate.to_pandas()
    median = truth.copy(data=table.median())
    return {
        "median": median,
        "bias": median - truth,
        "spread": truth.copy(data=table.std()),
        "intervals": intervals,
        "coverage": (has_interval & (abs(miss) <= Z_95 * error)).sum("replicate")
        / intervals.where(intervals > 0),
    }


def self_test(refits: Refits, count: int) -> xr.Dataset:
    study, base = refits.study, refits.study.base.dataset
    simulator, results = Simulator(study), _result_names(base)
    records = refits.map(
        _fit, [simulator.inputs(replicate) for replicate in range(count)], "simulated data sets"
    )
    names, truth = [*results, *study.estimates], _estimates(base)
    variables = {
        "replicate": ("replicate", np.arange(count)),
        "quantity": ("quantity", names),
        "is_result": ("quantity", np.arange(len(names)) < len(results)),
        "truth": ("quantity", truth),
        **columns("replicate", records, ENDING),
        **{
            name: (("replicate", "quantity"), [each.get(name, truth * np.nan) for each in records])
            for name in ("estimate", "standard_error")
        },
    }
    each = labelled(base, variables, _MEANINGS, ["is_result"])
    each = each.assign(
        labelled(base, {k: ("quantity", v.values) for k, v in _summary(each).items()}, _MEANINGS)
    )
    is_fixed = (
        (abs(each["estimate"] - truth) <= _FIXED * abs(truth)).where(each["converged"], True).all("replicate")
    )
    dropped = is_fixed & each["is_result"] & each["converged"].any()
    return each.isel(quantity=~dropped.values).assign_attrs(seed=study.seed)
