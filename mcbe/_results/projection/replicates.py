"""Runs a projection's replicates through Dask, with random numbers that every scenario shares."""

import contextlib
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcbe._ensemble.run import pool
from mcbe._ensemble.trials.streams import Stream
from mcbe._errors import McbeError
from mcbe._models.projector import Normals, Projector, Rows
from mcbe._models.protocol import Arrays, Floats
from mcbe._results.projection.path import Future, Path
from mcbe._results.projection.rules import Order

_BLOCK = 2_500
"""Replicates in a task. Each block has its own random numbers, so changing this changes results."""


def normals_of(seed: int, first: int, size: int) -> Normals:
    """The random numbers of so many replicates, from the one numbered `first`.

    They are drawn for whole blocks, year after year, so more years or replicates leave the others alone.
    """
    blocks = range(first // _BLOCK, math.ceil((first + size) / _BLOCK))

    def normals(source: str, count: int) -> Floats:
        generators = Stream(seed, f"projection: {source}").generators(blocks)
        drawn = np.hstack([generator.standard_normal((count, _BLOCK)) for generator in generators])
        return drawn[:, first % _BLOCK :][:, :size]

    return normals


@dataclass(frozen=True)
class _Block:
    first: int
    rows: Rows
    seed: int
    future: Future
    """The future, without its projectors, which the worker already has."""
    projectors: list[int]
    orders: Sequence[Order]
    wanted: Sequence[str]


def _project_block(projectors: list[Projector], block: _Block) -> Arrays:
    future = replace(block.future, projectors=[projectors[k] for k in block.projectors])
    # Every year reads each replicate's trial again, which is a quarter quicker in the order of the trials.
    order, normals = np.argsort(block.rows), normals_of(block.seed, block.first, len(block.rows))
    path = Path(future, block.rows[order], len(block.orders), lambda *source: normals(*source)[:, order])
    places = np.argsort(order)
    arrays = {
        name: values.take(places, axis=-1)
        for name, values in path.follow(block.orders, *block.wanted).items()
    }
    if not all(np.isfinite(array).all() for array in arrays.values()):
        raise McbeError("a projection is not finite: a kept trial lacks its last state, or has an absurd one")
    return arrays


class Replicates(contextlib.ExitStack):
    """Projects replicates on workers, within a `with` block. A worker gets a future's trials once for all its rules."""

    def __init__(self, workers: pool.Pool, rows: Rows, seed: int) -> None:
        super().__init__()
        self._workers, self.rows, self.seed = workers, rows, seed
        self._sent: list[Projector] = []
        self._tasks: Any = None

    def _send(self, projectors: Sequence[Projector]) -> None:
        if all(projector in self._sent for projector in projectors):
            return
        self.close()
        self._sent = list(dict.fromkeys(projectors))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._tasks = self.enter_context(self._workers.stream(self._sent))

    def path(self, future: Future, n_years: int) -> Path:
        """All the replicates in this process, for a rule that looks at them all in every year."""
        return Path(future, self.rows, n_years, normals_of(self.seed, 0, self.rows.size))

    def project(self, future: Future, orders: Sequence[Order], wanted: Sequence[str]) -> Arrays:
        """The wanted quantities, with the year and the replicate as their last axes."""
        self._send(future.projectors)
        bare, places = replace(future, projectors=()), [self._sent.index(each) for each in future.projectors]
        blocks = [
            _Block(first, self.rows[first : first + _BLOCK], self.seed, bare, places, orders, wanted)
            for first in range(0, self.rows.size, _BLOCK)
        ]
        self._tasks.add(_project_block, blocks)
        arrays: Arrays = {}
        for task in self._tasks:
            if task.killed_workers():
                raise McbeError("workers kept dying on these replicates; give them more memory or time")
            for name, part in task.future.result().items():
                if name not in arrays:
                    arrays[name] = np.empty((*part.shape[:-1], self.rows.size), part.dtype)
                arrays[name][..., task.item.first :][..., :_BLOCK] = part
        return arrays
