"""Runs a program. Importing this loads numba."""

import numpy as np
from numpy.typing import NDArray

from mcbe_admb.tape.operations import last_where
from mcbe_admb.tape.program import Program, RolledLoop
from mcbe_model.compiled.lanes import WIDTH, padded
from mcbe_model.tape import run as kernels
from mcbe_model.tape.run import Tape

Floats = NDArray[np.float64]


def new_tape(program: Program, width: int = 1) -> Tape:
    """Room for one thread to run the program, with this many numbers in each slot."""
    return Tape(
        n_data=program.n_data,
        n_prepared=program.n_prepared,
        values=np.append(np.repeat(program.values, width), np.zeros(WIDTH)),
        instructions=program.instructions,
        operands=program.operands * width,
        outputs=program.outputs * width,
        scratch=np.zeros((3, padded(width * int(program.instructions[:, 2].max(initial=1))))),
    )


class Runner:
    """One thread's workspace for a program."""

    def __init__(self, program: Program) -> None:
        self._program, self.tape = program, new_tape(program)
        self._bodies = [new_tape(loop.body, WIDTH) for loop in program.loops]

    def prepare(self, data: Floats) -> None:
        """Works out all that needs only the data, after which `mcbe_model.tape.run.objective` may be called."""
        self.tape.values[: len(data)] = data
        kernels.run(self.tape, 0, self._program.n_prepared)

    def outputs(self, data: Floats, parameters: Floats) -> Floats:
        values, done = self.tape.values, 0
        values[: len(data)], values[len(data) : len(data) + len(parameters)] = data, parameters
        for loop, body in zip(self._program.loops, self._bodies, strict=True):
            kernels.run(self.tape, done, loop.position)
            self._run_loop(loop, body)
            done = loop.position
        kernels.run(self.tape, done, len(self._program.instructions))
        return values[self._program.outputs]

    def _run_loop(self, loop: RolledLoop, body: Tape) -> None:
        values = self.tape.values
        body.values[: WIDTH * len(loop.shared)] = np.repeat(values[loop.shared], WIDTH)
        kernels.run_loop(body, values, loop.columns, loop.first_slot)
        for slot, result, condition in loop.picks:
            values[slot] = values[result + last_where(values[condition : condition + loop.columns.shape[1]])]
