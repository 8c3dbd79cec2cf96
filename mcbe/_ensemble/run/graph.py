"""A job's Dask graph: tasks that compute some rows feed tasks that write their chunk."""

import math
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, cast

import numpy as np

from mcbe._ensemble.run.job import Assignment, Numbers, compute, failed, write
from mcbe._ensemble.run.pool import Pool, Task
from mcbe._ensemble.run.thread_pool import Graph, ThreadPool
from mcbe._ensemble.store.chunks import Rows
from mcbe._errors import McbeError
from mcbe._progress import progress_bar, say

if TYPE_CHECKING:
    from mcbe._ensemble.run.client_pool import ClientPool, ClientStream

Advance = Callable[[int], None]

KILLED_REASON = "it killed its worker"
_HOPELESS_TASKS = 8
"""How many tasks, with those beside them, must die before any ends to show that the job is not at fault."""
_CHECKPOINT_SECONDS = 30
"""How often a slow model's chunks are written while they fill, so that a kill loses little."""


def split(numbers: Numbers, chunk_length: int, most: int) -> list[Numbers]:
    """The numbers in even batches of at most `most`, none of which spans two chunks."""
    chunks = np.split(numbers, np.flatnonzero(np.diff(numbers // chunk_length)) + 1)
    return [batch for chunk in chunks for batch in np.array_split(chunk, math.ceil(len(chunk) / most))]


def _on_threads(pool: ThreadPool, assignment: Assignment, batches: list[Numbers], advance: Advance) -> None:
    """Computes and writes the batches on threads. A thread cannot die alone, so the graph is known beforehand.

    The tasks that write form a chain, which hands on the rows of a chunk until that is full or a checkpoint is due.
    So chunks are written in order, and never by two threads at once.
    """
    counting, checkpoint = threading.Lock(), time.monotonic() + _CHECKPOINT_SECONDS

    def compute_batch(numbers: Numbers) -> list[Rows]:
        rows = compute(assignment, numbers)
        with counting:
            advance(len(numbers))
        return rows

    def write_if_due(ends_chunk: bool, unwritten: list[Rows], new: list[Rows]) -> list[Rows]:
        nonlocal checkpoint
        if not ends_chunk and time.monotonic() < checkpoint:
            return unwritten + new
        assignment.writer.write(unwritten + new)
        checkpoint = time.monotonic() + _CHECKPOINT_SECONDS
        return []

    chunks = [int(batch[0]) // assignment.writer.chunk_length for batch in batches]
    graph: Graph = {("write", -1): (list,)}
    for k, batch in enumerate(batches):
        ends_chunk = chunks[k + 1 : k + 2] != [chunks[k]]
        graph["compute", k] = (partial(compute_batch, batch),)
        graph["write", k] = (partial(write_if_due, ends_chunk), ("write", k - 1), ("compute", k))
    assignment.prepare()
    pool.compute(graph, [("write", len(batches) - 1)])


class _Chunks:
    """Decides when a cluster writes each chunk. Two writers in one chunk would lose rows, so they take turns."""

    def __init__(self, stream: "ClientStream", length: int, batches: list[Numbers]) -> None:
        self._stream, self._length = stream, length
        self._to_compute = Counter(int(batch[0]) // length for batch in batches)
        self._computed: defaultdict[int, list[Task]] = defaultdict(list)
        self._writing: set[int] = set()
        self._checkpoint = time.monotonic() + _CHECKPOINT_SECONDS

    def note(self, task: Task, succeeded: bool) -> None:
        chunk = int(task.item[0]) // self._length
        if task.function is write:
            self._writing.remove(chunk)
        else:
            self._to_compute[chunk] -= 1
            if succeeded:
                self._computed[chunk].append(task)
        due = {chunk} if chunk in self._computed and not self._to_compute[chunk] else set()
        if time.monotonic() > self._checkpoint:
            due, self._checkpoint = set(self._computed), time.monotonic() + _CHECKPOINT_SECONDS
        for ready in due - self._writing:
            self._writing.add(ready)
            computed = self._computed.pop(ready)
            self._stream.add_next(write, np.concatenate([done.item for done in computed]), computed)


def _compute_and_write(
    pool: "ClientPool", assignment: Assignment, batches: list[Numbers], advance: Advance
) -> Numbers:
    """Computes and writes the batches on a cluster. Returns the numbers given up because workers died under them."""
    lost: list[Numbers] = []
    any_succeeded = False
    with pool.stream(assignment, assignment.prepare) as stream:
        chunks = _Chunks(stream, assignment.writer.chunk_length, batches)
        stream.add(compute, batches)
        for task in stream:
            succeeded = not task.killed_workers()
            chunks.note(task, succeeded)
            any_succeeded |= succeeded
            if task.function is compute and succeeded:
                advance(len(task.item))
            elif task.function is write and not succeeded:
                advance(-len(task.item))
            if not succeeded:
                lost.append(task.item)
                if not any_succeeded and len(lost) > _HOPELESS_TASKS + 2 * pool.threads:
                    raise McbeError(
                        "the workers die whatever they run; see their logs, or give them more memory"
                    )
    return np.sort(np.concatenate(lost)) if lost else np.arange(0)


def _try_alone(pool: "ClientPool", assignment: Assignment, suspects: Numbers, advance: Advance) -> None:
    """Runs each suspect number with nothing else running, so that a worker's death can be blamed on it."""
    with pool.stream(assignment, assignment.prepare, limit=1) as stream:
        stream.add(compute, suspects[:, None])
        for task in stream:
            if task.killed_workers():
                pool.wait_for_a_worker()
                pool.check_workers(assignment.writer.check)  # One that cannot load mcbe dies of any task.
                assignment.writer.write([failed(assignment.job, task.item, KILLED_REASON)])
            else:
                assignment.writer.write(task.future.result())
            advance(1)


def _on_a_cluster(
    pool: "ClientPool", assignment: Assignment, batches: list[Numbers], advance: Advance
) -> None:
    """Fills these batches' rows on a cluster.

    Workers may die, so a chunk's task is added to the graph once it is known which batches have survived.
    """
    pool.check_workers(assignment.writer.check)
    suspects = _compute_and_write(pool, assignment, batches, advance)
    # Dask blames every task that was on a worker when it died, so narrow it down.
    if suspects.size:
        say(
            f"Workers kept dying. Running {suspects.size:,} {assignment.writer.unit} singly, to find the cause."
        )
        suspects = _compute_and_write(pool, assignment, list(suspects[:, None]), advance)
    if suspects.size:
        _try_alone(pool, assignment, suspects, advance)


def run_graph(pool: Pool, assignment: Assignment, numbers: Numbers, progress: bool) -> None:
    """Leaves a row in the store for every one of these numbers, completed or failed."""
    # A short job is cut finer than one batch a thread, so that a chunk's end leaves no thread idle.
    most = min(assignment.job.batch_size, math.ceil(len(numbers) / max(2 * pool.threads - 1, 1)))
    batches = split(numbers, assignment.writer.chunk_length, most)
    with progress_bar(len(numbers), assignment.writer.unit, progress) as advance:
        if isinstance(pool, ThreadPool):
            _on_threads(pool, assignment, batches, advance)
        else:
            _on_a_cluster(cast("ClientPool", pool), assignment, batches, advance)
