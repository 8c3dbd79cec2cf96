"""Tunes one number of a procedure, so that it just meets a stated risk in the first scenario."""

import math
from typing import Any

import numpy as np

from mcbe._assessment.schema.base import ALWAYS
from mcbe._assessment.schema.projection import Rate
from mcbe._ensemble.run.pool import Pool
from mcbe._results.loop.job import LoopJob
from mcbe._results.loop.metrics import measures
from mcbe._results.loop.settings import LoopRequest
from mcbe._results.loop.study import Study
from mcbe._wording import format_percent

_HALVINGS = 7
"""They leave under a hundredth of the range, which is less than the risk's Monte Carlo error."""


def _as_written(request: LoopRequest, name: str, key: str, number: float) -> Any:
    """The key's value with this number. For a share, such as "75% Fmsy", the number is the share."""
    old = getattr(request.settings.procedures[name], key)
    if isinstance(old, dict):
        if list(old) != [ALWAYS] or isinstance(old[ALWAYS], tuple):
            request.refuse(f"procedures.{name}.tune.key", f"{key} holds several numbers; give it one to tune")
        old = old[ALWAYS]
    return f"{100 * number:.6f}% {old.of}" if isinstance(old, Rate) and old.of else number


def tuned(
    study: Study, request: LoopRequest, name: str, pool: Pool, progress: bool
) -> tuple[LoopRequest, str]:
    """The request with this procedure's key at the riskiest value that meets the risk, and that in words."""
    tuning = request.settings.procedures[name].tune
    assert tuning is not None

    def at(number: float) -> LoopRequest:
        return request.with_key(name, tuning.key, _as_written(request, name, tuning.key, number))

    def risk(number: float) -> float:
        job = study.job([study.procedure(at(number), name)], n_worlds=1)
        size = min(job.batch_size, math.ceil(tuning.replicates / max(pool.threads, 1)))
        batches = np.array_split(np.arange(tuning.replicates), math.ceil(tuning.replicates / size))
        unit = f"replicates at {tuning.key} = {number:.4g}"
        parts = pool.map(
            LoopJob.compute, job, batches, unit=unit, size=len, prepare=job.prepare, progress=progress
        )
        arrays = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
        run = {key: values[:, 0, 0] if values.ndim > 1 else values for key, values in arrays.items()}
        return measures(run, tuning.period)[tuning.metric][0]

    (lowest, safe), (highest, risky) = sorted((risk(end), end) for end in tuning.within)
    if not lowest <= tuning.risk < highest:
        span = f"{format_percent(lowest)} at {safe:g} and {format_percent(highest)} at {risky:g}"
        message = (
            f"the risk is {span}, so {format_percent(tuning.risk)} is not between them; give another range"
        )
        request.refuse(f"procedures.{name}.tune.within", message)
    for _ in range(_HALVINGS):
        middle = (safe + risky) / 2
        safe, risky = (middle, risky) if risk(middle) <= tuning.risk else (safe, middle)
    aim = f"{tuning.metric} ({tuning.period}) of {format_percent(tuning.risk)}"
    return at(safe), f"{tuning.key} was tuned to {safe:.4g}, for {aim}"
