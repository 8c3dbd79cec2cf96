"""Runs a projection's replicates through Dask, with random numbers that every scenario shares."""

import contextlib
import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mcbe._ensemble.run import pool
from mcbe._ensemble.trials.streams import Stream
from mcbe._errors import McbeError
from mcbe._models.projector import Controls, Projector
from mcbe._models.protocol import Arrays

_BLOCK = 2_500
"""Replicates in a task. Each block has its own random numbers, so changing this changes results."""


@dataclass(frozen=True)
class _Block:
    number: int
    rows: NDArray[np.int64]
    seed: int
    projector: int
    controls: Controls
    wanted: Sequence[str]


def _project_block(projectors: list[Projector], block: _Block) -> Arrays:
    def normals(source: str, count: int) -> NDArray[np.float64]:
        """Drawn for a whole block, year after year, so more years or replicates leave the others alone."""
        generator = next(Stream(block.seed, f"projection: {source}").generators([block.number]))
        return generator.standard_normal((count, _BLOCK))[:, : len(block.rows)]

    found = projectors[block.projector].project(block.rows, block.controls, normals, block.wanted)
    if not all(np.isfinite(array).all() for array in found.values()):
        raise McbeError("a projection is not finite: a kept trial lacks its last state, or has an absurd one")
    return found


def deal(count: int, n_trials: int, seed: int) -> NDArray[np.int64]:
    """Each replicate's position among the kept trials. They are dealt in shuffled rounds, so weigh equally."""
    rounds = Stream(seed, "projection: trials").generators(range(math.ceil(count / n_trials)))
    return np.concatenate([generator.permutation(n_trials) for generator in rounds])[:count]


@dataclass(frozen=True)
class Replicates:
    rows: NDArray[np.int64]
    seed: int
    _projectors: list[Projector]
    _tasks: pool.Stream

    def project(self, projector: Projector, controls: Controls, wanted: Sequence[str]) -> Arrays:
        which, pieces = (
            self._projectors.index(projector),
            np.split(self.rows, range(_BLOCK, self.rows.size, _BLOCK)),
        )
        blocks = [
            _Block(number, rows, self.seed, which, controls, wanted) for number, rows in enumerate(pieces)
        ]
        self._tasks.add(_project_block, blocks)
        found: Arrays = {}
        for task in self._tasks:
            if task.killed_workers():
                raise McbeError("workers kept dying on these replicates; give them more memory or time")
            for name, part in task.future.result().items():
                if name not in found:
                    found[name] = np.empty((*part.shape[:-1], self.rows.size), part.dtype)
                found[name][..., task.item.number * _BLOCK :][..., :_BLOCK] = part
        return found


@contextlib.contextmanager
def replicates_on(
    workers: pool.Pool, projectors: list[Projector], rows: NDArray[np.int64], seed: int
) -> Iterator[Replicates]:
    """Sends the trials to each worker once, however many projections follow."""
    with contextlib.ExitStack() as stack:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            tasks = stack.enter_context(workers.stream(projectors))
        yield Replicates(rows, seed, projectors, tasks)
