"""An ensemble's graph: tasks that draw and fit some trials feed one task that writes their chunk."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Callable

import numpy as np

from mcbe._run.pool import Pool, Task
from mcbe._run.progress import progress_bar, say
from mcbe._run.trials import Ensemble, Trials, failed, fit, write

KILLED_REASON = "it killed its worker"
_CHECKPOINT_SECONDS = 30
"""With a slow model, chunks are written this often while they fill, so that a kill loses little."""


def split(trials: Trials, chunk_length: int, most: int) -> list[Trials]:
    """Even pieces of at most `most` trials, none of which spans two chunks."""
    chunks = np.split(trials, np.flatnonzero(np.diff(trials // chunk_length)) + 1)
    return [piece for chunk in chunks for piece in np.array_split(chunk, math.ceil(len(chunk) / most))]


def _fit_and_write(
    pool: Pool, ensemble: Ensemble, pieces: list[Trials], advance: Callable[[int], None]
) -> Trials:
    """Returns the trials that were given up because workers died under them."""
    length = ensemble.writer.chunk_length
    unfitted = Counter(int(piece[0]) // length for piece in pieces)
    fitted: defaultdict[int, list[Task]] = defaultdict(list)
    writing: dict[int, Trials] = {}
    lost = [np.empty(0, dtype=np.int64)]
    checkpoint = time.monotonic() + _CHECKPOINT_SECONDS

    with pool.stream(ensemble, ensemble.prepare) as stream:
        stream.add(fit, pieces)
        for task in stream:
            chunk = task.item if task.function is write else int(task.item[0]) // length
            trials = writing.pop(chunk) if task.function is write else task.item
            unfitted[chunk] -= task.function is fit
            if task.killed_workers():
                lost.append(trials)
                advance(-len(trials) if task.function is write else 0)
            elif task.function is fit:
                fitted[chunk].append(task)
                advance(len(trials))

            due = [chunk] if chunk in fitted and not unfitted[chunk] else []
            if time.monotonic() > checkpoint:
                due, checkpoint = list(fitted), time.monotonic() + _CHECKPOINT_SECONDS
            for ready in set(due) - set(writing):  # Two writers in one chunk would lose trials.
                writing[ready] = np.concatenate([done.item for done in fitted[ready]])
                stream.add_next(write, ready, fitted.pop(ready))
    return np.sort(np.concatenate(lost))


def _try_alone(pool: Pool, ensemble: Ensemble, suspects: Trials, advance: Callable[[int], None]) -> None:
    """With nothing else running, a death can be blamed on the trial."""
    with pool.stream(ensemble, ensemble.prepare, limit=1) as stream:
        stream.add(fit, suspects[:, None])
        for task in stream:
            if task.killed_workers():
                ensemble.writer.write([failed(task.item, KILLED_REASON, ensemble.draw(task.item)[1])])
            else:
                ensemble.writer.write(task.future.result())
            advance(1)


def run_trials(pool: Pool, ensemble: Ensemble, trials: Trials, progress: bool) -> None:
    """Leaves every one of these trials in the store, fitted or failed."""
    pool.check_workers(ensemble.writer.check)
    most = min(ensemble.model.trials_per_task, math.ceil(len(trials) / max(pool.threads, 1)))
    with progress_bar(len(trials), "trials", progress) as advance:
        suspects = _fit_and_write(pool, ensemble, split(trials, ensemble.writer.chunk_length, most), advance)
        # Dask blames every task that was on a worker when it died, so narrow it down.
        if suspects.size:
            say(f"Workers kept dying. Running {suspects.size:,} trials singly, to find the cause.")
            suspects = _fit_and_write(pool, ensemble, list(suspects[:, None]), advance)
        if suspects.size:
            _try_alone(pool, ensemble, suspects, advance)
