"""An ensemble's graph: tasks that draw and fit some trials feed one task that writes their chunk."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Callable

import numpy as np

from mcbe._ensemble.run.pool import Pool, Stream, Task
from mcbe._ensemble.run.trials import Ensemble, Trials, failed, fit, write
from mcbe._errors import McbeError
from mcbe._progress import progress_bar, say

KILLED_REASON = "it killed its worker"
_HOPELESS_TASKS = 8
"""When this many tasks, and those beside them, die before any ends, the fault is not in the trials."""
_CHECKPOINT_SECONDS = 30
"""With a slow model, chunks are written this often while they fill, so that a kill loses little."""


def split(trials: Trials, chunk_length: int, most: int) -> list[Trials]:
    """Even pieces of at most `most` trials, none of which spans two chunks."""
    chunks = np.split(trials, np.flatnonzero(np.diff(trials // chunk_length)) + 1)
    return [piece for chunk in chunks for piece in np.array_split(chunk, math.ceil(len(chunk) / most))]


class _Chunks:
    """Decides when each chunk is written. Two writers in one chunk would lose trials, so they take turns."""

    def __init__(self, stream: Stream, length: int, pieces: list[Trials]) -> None:
        self._stream, self._length = stream, length
        self._unfitted = Counter(int(piece[0]) // length for piece in pieces)
        self._fitted: defaultdict[int, list[Task]] = defaultdict(list)
        self._writing: set[int] = set()
        self._checkpoint = time.monotonic() + _CHECKPOINT_SECONDS

    def note(self, task: Task, succeeded: bool) -> None:
        chunk = int(task.item[0]) // self._length
        if task.function is write:
            self._writing.remove(chunk)
        else:
            self._unfitted[chunk] -= 1
            if succeeded:
                self._fitted[chunk].append(task)
        due = {chunk} if chunk in self._fitted and not self._unfitted[chunk] else set()
        if time.monotonic() > self._checkpoint:
            due, self._checkpoint = set(self._fitted), time.monotonic() + _CHECKPOINT_SECONDS
        for ready in due - self._writing:
            self._writing.add(ready)
            fitted = self._fitted.pop(ready)
            self._stream.add_next(write, np.concatenate([done.item for done in fitted]), fitted)


def _fit_and_write(
    pool: Pool, ensemble: Ensemble, pieces: list[Trials], advance: Callable[[int], None]
) -> Trials:
    """Returns the trials that were given up because workers died under them."""
    lost: list[Trials] = []
    any_succeeded = False
    with pool.stream(ensemble, ensemble.prepare) as stream:
        chunks = _Chunks(stream, ensemble.writer.chunk_length, pieces)
        stream.add(fit, pieces)
        for task in stream:
            succeeded = not task.killed_workers()
            chunks.note(task, succeeded)
            any_succeeded |= succeeded
            if task.function is fit and succeeded:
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


def _try_alone(pool: Pool, ensemble: Ensemble, suspects: Trials, advance: Callable[[int], None]) -> None:
    """With nothing else running, a death can be blamed on the trial."""
    with pool.stream(ensemble, ensemble.prepare, limit=1) as stream:
        stream.add(fit, suspects[:, None])
        for task in stream:
            if task.killed_workers():
                pool.wait_for_a_worker()
                pool.check_workers(ensemble.writer.check)  # One that cannot load mcbe dies of any task.
                ensemble.writer.write([failed(task.item, KILLED_REASON, ensemble.draw(task.item)[1])])
            else:
                ensemble.writer.write(task.future.result())
            advance(1)


def run_trials(pool: Pool, ensemble: Ensemble, trials: Trials, progress: bool) -> None:
    """Leaves every one of these trials in the store, fitted or failed."""
    pool.check_workers(ensemble.writer.check)
    most = min(ensemble.fitter.trials_per_task, math.ceil(len(trials) / max(pool.threads, 1)))
    with progress_bar(len(trials), "trials", progress) as advance:
        suspects = _fit_and_write(pool, ensemble, split(trials, ensemble.writer.chunk_length, most), advance)
        # Dask blames every task that was on a worker when it died, so narrow it down.
        if suspects.size:
            say(f"Workers kept dying. Running {suspects.size:,} trials singly, to find the cause.")
            suspects = _fit_and_write(pool, ensemble, list(suspects[:, None]), advance)
        if suspects.size:
            _try_alone(pool, ensemble, suspects, advance)
