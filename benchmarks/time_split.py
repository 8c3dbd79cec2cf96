"""Splits a run's CPU time: start-up, draws, objective and gradient, optimiser, Hessian, benchmarks and writing."""

import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numba
import numpy as np
from measure import show, workload

from mcbe._ensemble.run.ensemble import Ensemble
from mcbe._ensemble.run.job import Assignment, compute
from mcbe._ensemble.run.resume import origin_of
from mcbe._ensemble.store.blueprint import ensemble_blueprint
from mcbe._ensemble.store.claim import claimed
from mcbe._ensemble.store.create import create
from mcbe._ensemble.store.rows import RowStore
from mcbe._ensemble.trials.fitter import Fitter
from mcbe._ensemble.trials.pilot import with_pilot
from mcbe._ensemble.trials.sampler import Sampler
from mcbe._models.catch_age import results
from mcbe._models.catch_age.model import CatchAgeModel
from mcbe._models.fit import ModelFit
from mcbe._models.loading import load
from mcbe_model.compiled.jit import OPTIONS
from mcbe_model.optimiser.search import Search, evaluate

T = TypeVar("T")
_REPEATS = 5000


def _timed(work: Callable[[], T]) -> tuple[T, float]:
    started = time.process_time()
    return work(), time.process_time() - started


@numba.njit(**OPTIONS)
def _evaluate_often(search: Search, times: int) -> None:
    for _ in range(times):
        evaluate(search, search.x, search.gradient)


def _start_up(assessment: Path) -> tuple[CatchAgeModel, ModelFit]:
    for name, arguments in (("mcbe --help", ["--help"]), ("mcbe fit", ["fit", str(assessment)])):
        started = time.perf_counter()
        subprocess.run([sys.executable, "-m", "mcbe", *arguments], check=True, capture_output=True)
        show(f"{name}: seconds on the clock", time.perf_counter() - started)
    model, loading = _timed(lambda: CatchAgeModel(load(assessment)))
    show("start-up: reading the assessment, seconds", loading)
    show("start-up: loading compiled code, seconds", _timed(model.warm_up)[1])
    base, fitting = _timed(model.fit_base)
    show("start-up: base fit and its Hessian, seconds", fitting)
    base, piloting = _timed(lambda: with_pilot(model, base))
    show("start-up: pilot trials, seconds", piloting)
    return model, base


def _writing(model: CatchAgeModel, base: ModelFit, sampler: Sampler, store: Path) -> float:
    create(store, ensemble_blueprint(model, base, sampler.layout, origin_of(model, 1)), model.trials_per_task)
    with claimed(store) as claim:
        assignment = Assignment(
            Ensemble(sampler, Fitter(model, base, 1, False)), RowStore(store).writer(claim)
        )
        rows = compute(assignment, np.arange(model.trials_per_task))
        return _timed(lambda: assignment.writer.write(rows))[1]


def main() -> None:
    with workload(__doc__) as (assessment, scratch):
        show("start-up: imports, seconds", _IMPORT_SECONDS)
        model, base = _start_up(assessment)
        sampler, n = Sampler(model, base, 1), model.trials_per_task
        (values, _), drawing = _timed(lambda: sampler.draw(range(n)))
        recorded, fitting = _timed(lambda: model._fit_batch(base.start, values))
        _, search = model.plan.workspace(values[0])
        search.x[: search.n] = recorded.parameters[0]
        _evaluate_often(search, 1)
        evaluation = _timed(lambda: _evaluate_often(search, _REPEATS))[1] / _REPEATS
        evaluating = evaluation * recorded.evaluations.sum()
        parts = {
            "draws": drawing,
            "objective and gradient": evaluating,
            "optimiser, preparing and recording": fitting - evaluating,
            "benchmarks and results": _timed(lambda: results.stored_variables(model.plan, recorded))[1],
            "writing": _writing(model, base, sampler, scratch / "split.zarr"),
        }
        hessian = _timed(lambda: model._fit_batch(base.start, values, hessian=True))[1] - fitting

    show("one objective and gradient, µs", 1e6 * evaluation)
    show("evaluations a trial, mean", recorded.evaluations.mean())
    for name, seconds in parts.items():
        show(f"a trial: {name}, ms", 1e3 * seconds / n, f"{seconds / sum(parts.values()):.0%}")
    show("a trial: Hessian, if a filter asks for it, ms", 1e3 * hessian / n)


_IMPORT_SECONDS = time.process_time()

if __name__ == "__main__":
    main()
