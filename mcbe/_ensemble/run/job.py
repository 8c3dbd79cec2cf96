"""A job is numbered work that fills a store, such as an ensemble's trials. This is what a worker does with one."""

import contextlib
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from mcbe._ensemble.store.chunks import Rows, RowWriter
from mcbe._ensemble.store.format import COMPLETED, FAILED
from mcbe._models.protocol import Arrays

Numbers = NDArray[np.int64]


class Job(Protocol):
    """Work whose every number gives one row of a store. It pickles, and threads may share it.

    A row must depend on its number alone, and not on the batch that it comes in. Then any workers, in any order
    and after any interruption, give the same bits.
    """

    @property
    def batch_size(self) -> int:
        """How many numbers make a task of at most some seconds."""

    def prepare(self) -> None:
        """Compiles or loads all that `compute` needs."""

    def compute(self, numbers: Numbers) -> Arrays:
        """The rows, by their arrays' paths in the store, with the numbers along the first axis.

        The text array `failure`, if it is given, has the reason for each row that failed, and is otherwise empty.
        """

    def inputs(self, numbers: Numbers) -> Arrays:
        """The arrays that are worth storing for these numbers even if `compute` raises, or kills its worker."""


@dataclass(frozen=True)
class Assignment:
    """A job and the store that it fills: all that the tasks of one run share."""

    job: Job
    writer: RowWriter

    def prepare(self) -> None:
        self.writer.check()
        self.job.prepare()


def failed(job: Job, number: Numbers, reason: str) -> Rows:
    """The row of one number that gave no result."""
    inputs: Arrays = {}
    with contextlib.suppress(Exception):  # They may be what raised.
        inputs = job.inputs(number)
    return Rows(number, inputs | {"failure": np.array([reason], dtype=object), "state": np.array([FAILED])})


def compute(assignment: Assignment, numbers: Numbers) -> list[Rows]:
    """The rows of these numbers. A batch that raises is halved until the number at fault stands alone."""
    try:
        arrays = assignment.job.compute(numbers)
    except (OSError, MemoryError):
        raise  # The machine's fault and not the number's, so the number stays to be run again.
    except Exception as error:
        if len(numbers) == 1:
            return [failed(assignment.job, numbers, f"{type(error).__name__}: {error}")]
        return [rows for half in np.array_split(numbers, 2) for rows in compute(assignment, half)]
    return [Rows(numbers, arrays | {"state": np.where(arrays.get("failure", "") == "", COMPLETED, FAILED)})]


def write(assignment: Assignment, _numbers: Numbers, *batches: list[Rows]) -> None:
    assignment.writer.write([rows for batch in batches for rows in batch])
