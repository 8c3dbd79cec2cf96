"""The one runner: fills a store with a job's rows, on any workers, and resumes where an earlier run stopped."""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from mcbe._ensemble.run.compute import Compute, connect
from mcbe._ensemble.run.graph import run_graph
from mcbe._ensemble.run.job import Assignment, Job, Numbers
from mcbe._ensemble.run.signals import interrupt_on_termination
from mcbe._ensemble.store.blueprint import Blueprint
from mcbe._ensemble.store.claim import claimed, locked
from mcbe._ensemble.store.create import check_replaceable, create, is_vacant
from mcbe._ensemble.store.format import NOT_RUN, enclosing_store, read_metadata
from mcbe._ensemble.store.read import StorePath, resolve
from mcbe._ensemble.store.rows import RowStore
from mcbe._errors import AssessmentWarning, InputError, Problem
from mcbe._paths import writing
from mcbe._progress import say, stage

_TASKS_OF_A_LONG_RUN = 64


def _check_path(path: Path) -> None:
    """Refuses a path that cannot be a store. It comes before the lock, so that no lock file is left there."""
    if outer := enclosing_store(path):
        message = f"lies within the store {outer}, and would be lost when that is replaced; put it beside it"
        raise InputError(Problem(str(path), "", message))
    with writing(path):
        if not is_vacant(path):
            read_metadata(path)
    if Path.cwd().is_relative_to(path):
        raise InputError(Problem(str(path), "", "the store needs a folder of its own, such as ensemble.zarr"))


@contextlib.contextmanager
def holding(path: Path, overwrite: bool) -> Iterator[bool]:
    """Checks the path of a run's store and holds its lock. Yields whether a store is there to be resumed."""
    _check_path(path)
    with interrupt_on_termination(), locked(path), threadpool_limits(1):
        resumes = not (overwrite or is_vacant(path))
        if not resumes:
            check_replaceable(path)
        yield resumes


def rows_to_run(state: NDArray[np.int8], count: int | None, default: int) -> Numbers:
    """The numbers that a run has to do. Without a `count` it finishes all that the store has room for."""
    wanted = count or max(state.size, default)
    return np.concatenate([np.flatnonzero(state[:wanted] == NOT_RUN), np.arange(state.size, wanted)])


def is_long(rows: int, job: Job) -> bool:
    """Whether so many rows would repay the seconds that it takes to start local processes."""
    return rows > _TASKS_OF_A_LONG_RUN * job.batch_size


def resume_note(path: Path, state: NDArray[np.int8], unit: str) -> str:
    return (
        f"{np.count_nonzero(state):,} of {state.size:,} {unit} are safe in {path}. "
        "To resume, repeat the same command, without --overwrite."
    )


def missing_rows(store: RowStore, count: int | None, default: int, progress: bool) -> Numbers:
    """The numbers that a resumed store still lacks. It also tells the user how many those are."""
    state = store.state
    if count is not None and count < state.size:
        message = f"{store.path} has {state.size:,} {store.unit}, more than the {count:,} asked for; none is removed."
        warnings.warn(message, AssessmentWarning, stacklevel=4)
    missing = rows_to_run(state, count, default)
    if progress:
        say(
            f"{store.path} holds {np.count_nonzero(state):,} {store.unit} already; {missing.size:,} are to run."
        )
    return missing


def fill(
    path: Path,
    job: Job,
    missing: Numbers,
    new: Blueprint | None,
    compute: Compute,
    progress: bool,
    finish: Callable[[Path], None],
) -> None:
    """Runs these numbers into the store, whose lock is held. With `new`, that is first made afresh.

    An old store is replaced only once a worker has connected. `finish` is called however the rows end, and an
    error gets a note of how to go on.
    """
    if not missing.size:
        return finish(path)
    with stage("Preparing the model", progress):
        job.prepare()  # Compiles once, before any worker could.
    size, long = int(missing[-1]) + 1, is_long(missing.size, job)
    with connect(compute, long, progress) as pool, stage("Writing the store", progress):
        if new:
            create(path, new, size)
        store = RowStore(path)
        try:
            with claimed(path) as claim:
                store.extend(size)
                run_graph(pool, Assignment(job, store.writer(claim)), missing, progress)
        except BaseException as error:
            with contextlib.suppress(OSError):  # As on a full disk.
                finish(path)
            error.add_note(resume_note(path, RowStore(path).state, store.unit))
            raise
    return finish(path)


def run_job(
    job: Job,
    blueprint: Blueprint,
    store: StorePath,
    count: int,
    compute: Compute,
    *,
    overwrite: bool = False,
    progress: bool = True,
    finish: Callable[[Path], None] = lambda _: None,
) -> Path:
    """Makes, finishes or extends a store, until it has the rows 0 to `count` - 1. Returns its path.

    A store that was made from another blueprint is refused. `finish` is called under the lock, however the run ends.
    """
    path = resolve(store)
    with holding(path, overwrite) as resumes:
        if resumes:
            old = RowStore(path, blueprint.contents)
            refuse_to_mix(path, blueprint.differences(old.attributes))
            fill(path, job, missing_rows(old, count, count, progress), None, compute, progress, finish)
        else:
            fill(path, job, np.arange(count), blueprint, compute, progress, finish)
    return path


def refuse_to_mix(path: Path, differences: list[str]) -> None:
    """Raises if the store was made with anything that would give other rows than this run's."""
    if differences:
        message = (
            f"the store was made with {' and '.join(differences)}. "
            "Choose another store, or replace this one with --overwrite"
        )
        raise InputError(Problem(str(path), "", message))
