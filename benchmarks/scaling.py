"""How a run grows with its trials and its workers, and what it costs besides the fits."""

import re
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from measure import Targets, measure_run, show, start_run, workload

from mcbe._ensemble.run import job
from mcbe._ensemble.run.compute import Compute, connect
from mcbe._ensemble.run.ensemble import Ensemble
from mcbe._ensemble.run.run import run_model
from mcbe._ensemble.store.claim import claimed
from mcbe._ensemble.store.edit import editing
from mcbe._ensemble.store.rows import RowStore
from mcbe._ensemble.trials.fitter import Fitter
from mcbe._ensemble.trials.pilot import with_pilot
from mcbe._ensemble.trials.sampler import Sampler
from mcbe._models.loading import load
from mcbe._models.protocol import Arrays, Model
from mcbe._models.registry import model_for

FEW, MANY, TURNS = 4000, 40_000, 4
FIT_SECONDS: list[float] = []


class Timed:
    """A model that notes the CPU time of its fits, in a list that the run's threads share."""

    def __init__(self, model: Model) -> None:
        self.model = model

    def __reduce__(self) -> tuple[Any, ...]:
        return Timed, (self.model,)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.model, name)

    def fit_trials(self, *arguments: Any) -> Arrays:
        started = time.thread_time()
        results = self.model.fit_trials(*arguments)
        # Dask copies a script's classes together with their globals, so ask for the original list.
        sys.modules[__name__].FIT_SECONDS.append(time.thread_time() - started)
        return results


def growth(assessment: Path, scratch: Path, targets: Targets) -> None:
    few = measure_run(assessment, scratch / "few.zarr", FEW, workers=2)
    many = measure_run(assessment, scratch / "many.zarr", MANY, workers=2)
    files = [path for path in (scratch / "few.zarr").rglob("*") if path.is_file()]
    show("40,000 trials on two workers: seconds", many.seconds)
    targets.at_most("time of 40,000 trials over that of 4,000", many.seconds / few.seconds, 11)
    targets.at_most("peak memory of 40,000 trials over that of 4,000", many.gigabytes / few.gigabytes, 1.5)
    targets.at_most("files at 4,000 trials", len(files), 1999)
    show("kB stored for each trial", sum(path.stat().st_size for path in files) / FEW / 1e3)


def second_worker(assessment: Path, scratch: Path, targets: Targets) -> None:
    """Whole commands, in turns, because a shared machine's speed drifts."""

    def seconds(trials: int, workers: int) -> float:
        store, started = scratch / "turn.zarr", time.perf_counter()
        if status := start_run(assessment, store, trials, workers).wait():
            sys.exit(f"mcbe run ended with status {status}")
        ended = time.perf_counter()
        shutil.rmtree(store)
        return ended - started

    turns = np.array([[seconds(MANY, workers) for workers in (1, 2)] for _ in range(TURNS)])
    for alone, together in turns:
        show(f"one turn: {alone:.1f} s on one worker over {together:.1f} s on two", alone / together)
    targets.at_least("speed of two workers over one, in all turns", np.divide(*turns.sum(axis=0)), 1.8)
    show("seconds of a run of one trial", seconds(1, workers=1))


def ceiling(model: Model) -> None:
    """What two cores give the fits alone, without Dask, drawing or writing. The best of several turns."""
    base = with_pilot(model, model.fit_base())
    values = Sampler(model, base, 1).draw(range(1000))[0]

    def seconds(threads: int) -> float:
        started = time.perf_counter()
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(lambda _: model.fit_trials(base, values, False), range(2)))
        return time.perf_counter() - started

    alone, together = np.min([(seconds(1), seconds(2)) for _ in range(4)], axis=0)
    show("speed of two threads over one, fits alone", alone / together)


def overhead(model: Model, scratch: Path, targets: Targets) -> None:
    timed: Any = Timed(model)
    started = time.process_time()
    run_model(timed, scratch / "timed.zarr", MANY, None, Compute(2))
    total, fitting = time.process_time() - started, sum(FIT_SECONDS)
    show("CPU ms a trial: fitting", 1e3 * fitting / MANY)
    targets.at_most("CPU ms a trial: all else in the run", 1e3 * (total - fitting) / MANY, 1)


def gil_share(assessment: Path, scratch: Path) -> None:
    """py-spy counts the moments at which some thread holds the GIL, while one worker is busy."""
    name, rate, seconds = "% of one worker's time that holds the GIL", 100, 10
    if not shutil.which("py-spy"):
        print(f"{name}: not measured; pip install py-spy")
        return
    store = scratch / "watched.zarr"
    run = start_run(assessment, store, 10 * MANY, workers=1)
    try:
        while run.poll() is None and not any(store.glob("state/c.*")):
            time.sleep(0.5)
        options = f"--pid {run.pid} --gil --nonblocking --rate {rate} --duration {seconds} --format raw"
        command = ["py-spy", "record", *options.split(), "--output", str(scratch / "samples")]
        report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    finally:
        run.kill()
        run.wait()
    # A failed sample is one whose stack changed while it was read, so it held the GIL too.
    held = sum(map(int, re.findall(r"(?:Samples|Errors): (\d+)", report)))
    show(name, 100 * held / (rate * seconds))


def cpu_ms(action: Callable[[], object], repeats: int = 5) -> float:
    started = time.process_time()
    for _ in range(repeats):
        action()
    return 1e3 * (time.process_time() - started) / repeats


def task_costs(model: Model, store: Path) -> None:
    """Of the parts of one chunk's work, from which docs/cluster.md works out a large run."""
    with editing(store) as editor, claimed(store) as claim:
        base, writer = editor.store.base, RowStore(store).writer(claim)
        sampler = Sampler(model, base, editor.store.origin.seed)
        fitter = Fitter(model, base, editor.store.origin.seed, editor.store.with_hessian)
        ensemble = Ensemble(sampler, fitter)
        numbers = np.arange(writer.chunk_length)
        (rows,) = job.compute(job.Assignment(ensemble, writer), numbers)
        arrays = {name: zarr.open_array(store / name, mode="r+") for name in writer.arrays}

        def write_new_chunk() -> None:
            (store / "state" / "c.0").unlink()
            writer.write([rows])

        def write_through_zarr() -> None:
            for name, array in arrays.items():
                array[: len(numbers)] = rows.arrays[name]

        show("trials in a chunk", len(numbers))
        show("files in a chunk", len(arrays))
        show("CPU ms a chunk: drawing", cpu_ms(lambda: ensemble.inputs(numbers)))
        show("CPU ms a chunk: writing", cpu_ms(write_new_chunk))
        show("CPU ms a chunk: writing, if zarr's own writer did it", cpu_ms(write_through_zarr))
    with connect(Compute(1, processes=1)) as pool:
        tasks = range(1000)
        cost = cpu_ms(lambda: pool.map(max, 0, tasks, unit="tasks", progress=False), repeats=1)
        show("CPU ms a task: driver and scheduler, over TLS", cost / len(tasks))


def main() -> None:
    targets = Targets()
    with workload(__doc__) as (assessment, scratch):
        model = model_for(load(assessment))
        growth(assessment, scratch, targets)
        second_worker(assessment, scratch, targets)
        ceiling(model)
        overhead(model, scratch, targets)
        gil_share(assessment, scratch)
        task_costs(model, scratch / "few.zarr")
    sys.exit(targets.missed)


if __name__ == "__main__":
    main()
