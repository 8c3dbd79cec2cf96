"""Fits from scattered starts, which may find a better optimum than the base fit's."""

from functools import partial

import numpy as np
import xarray as xr

from mcbe._ensemble.trials.streams import Stream
from mcbe._models.protocol import Floats
from mcbe._models.variables import UNBOUNDED
from mcbe._results.diagnostics.datasets import ENDING, columns, labelled
from mcbe._results.diagnostics.refits import Record, Refits, Study, attempt, is_logarithmic, record


def jittered_start(study: Study, number: int, size: float) -> Floats:
    """One scattered start: uniform within the bounds, and within `size` times their range of each estimate.

    Bounds that span orders of magnitude count on the log scale. Without bounds, the range is ten times the estimate.
    """
    data = study.base.dataset
    ends = np.array([data[name].values for name in ("parameters", "lower_bound", "upper_bound")])
    is_log = is_logarithmic(ends[1], ends[2])
    estimates, lower, upper = np.log(ends, out=ends.copy(), where=is_log)
    is_unbounded = (lower <= -UNBOUNDED) & (upper >= UNBOUNDED)
    reach = size * np.where(is_unbounded, 10 * np.maximum(abs(estimates), 1), upper - lower)
    low, high = np.maximum(estimates - reach, lower), np.minimum(estimates + reach, upper)
    start = low + (high - low) * Stream(study.seed, "jitter").uniforms([number], len(estimates))[0]
    return np.exp(start, out=start, where=is_log).clip(ends[1], ends[2])


def _fit(study: Study, number: int, size: float) -> Record:
    def refit() -> Record:
        start = dict(zip(study.estimates, jittered_start(study, number, size), strict=True))
        fit = study.model.fit_from(start, inputs=study.base.inputs, hessian=False)
        ended = {
            "change": fit.objective - study.base.objective,
            "parameters": fit.dataset["parameters"].values,
        }
        return record(fit) | ended

    return attempt(refit)


def jitter(refits: Refits, count: int, size: float) -> xr.Dataset:
    base = refits.study.base.dataset
    records = refits.map(partial(_fit, size=size), range(count), "jittered starts")
    unknown = np.full(base.sizes["parameter"], np.nan)
    variables = {
        "start": ("start", np.arange(count)),
        **columns("start", records, [*ENDING, "change", "f_status", "ssb_status"]),
        "parameter": ("parameter", base["parameter"].values),
        "parameters": (("start", "parameter"), [each.get("parameters", unknown) for each in records]),
    }
    return labelled(base, variables, {"start": "jittered start"}).assign_attrs(
        size=size, seed=refits.study.seed
    )
