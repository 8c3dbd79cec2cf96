"""A graph as plain arrays that the kernels run. It pickles, and threads may share it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mcbe_admb.tape import operations as op
from mcbe_admb.tape.graph import DATA, Graph, Node, Real
from mcbe_admb.tape.schedule import batches
from mcbe_admb.tape.simplify import LOOP, Simplified, Step, simplify
from mcbe_model.tape import codes

Slots = NDArray[np.int64]


@dataclass(frozen=True)
class Program:
    """A tape, ready to run. Its values lie in one array: data, parameters, constants and the instructions' results."""

    n_data: int
    values: NDArray[np.float64]
    """With the constants filled in."""
    instructions: Slots
    n_prepared: int
    """How many of the first instructions need only the data."""
    operands: NDArray[np.uint32]
    outputs: Slots
    loops: tuple["RolledLoop", ...]


@dataclass(frozen=True)
class RolledLoop:
    """A loop whose iterations do not depend on each other. Its body's data are the same in all of them."""

    position: int
    """It runs before the instruction of this number."""
    body: Program
    shared: Slots
    columns: Slots
    """By parameter of the body, and by iteration."""
    first_slot: int
    """Its results follow from here, each for all iterations."""
    picks: tuple[tuple[int, int, int], ...]
    """The slot of each element that a `LastWhere` picks, and the first slots of its result and of its condition."""


def compile_program(
    graph: Graph, outputs: Sequence[Real], data: Sequence[Node], parameters: Sequence[Node]
) -> Program:
    return _Assembler(simplify(graph, outputs), data, parameters).program()


class _Assembler:
    """Gives each number its slot, and writes each batch as an instruction."""

    def __init__(self, simplified: Simplified, data: Sequence[Node], parameters: Sequence[Node]) -> None:
        self._simplified, self._n_data = simplified, len(data)
        self._slots: dict[Real, int] = {node: slot for slot, node in enumerate((*data, *parameters))}
        self._size = len(self._slots)
        self._constants: dict[int, float] = {}
        self._instructions: list[tuple[int, ...]] = []
        self._operands: list[int] = []
        self._loops: list[RolledLoop] = []
        self._slope_slots: dict[Node, int] = {}

    def program(self) -> Program:
        steps = self._simplified.steps
        for operands in (self._simplified.outputs, *(step[2] for step in steps)):
            for operand in operands:
                if type(operand) is float and operand not in self._slots:
                    self._constants[self._size] = operand
                    self._slots[operand] = self._take(1)
        for batch in batches([step for step in steps if step[0].stage == DATA]):
            self._add(batch)
        n_prepared = len(self._instructions)
        for batch in batches([step for step in steps if step[0].stage != DATA]):
            self._add(batch)
        values = np.zeros(self._size)
        values[list(self._constants)] = list(self._constants.values())
        return Program(
            n_data=self._n_data,
            values=values,
            instructions=np.array(self._instructions, dtype=np.int64).reshape(-1, codes.TERMS + 1),
            n_prepared=n_prepared,
            operands=np.array(self._operands, dtype=np.uint32),
            outputs=np.array(self._slots_of(self._simplified.outputs), dtype=np.int64),
            loops=tuple(self._loops),
        )

    def _take(self, count: int) -> int:
        self._size += count
        return self._size - count

    def _slots_of(self, operands: Sequence[Real]) -> list[int]:
        slots = self._slots
        return [
            slots[operand] if operand in slots else self._by_product_slot(operand) for operand in operands
        ]

    def _by_product_slot(self, node: Node) -> int:
        source = node.operands[0]
        if node.operation is op.SLOPE:
            return self._slope_slots[source]
        return self._result_slot(source, node.detail[0]) + node.detail[1]

    def _result_slot(self, loop: Node, result: int) -> int:
        return self._slots[loop] + self._simplified.loops[loop][0].index(result) * loop.detail

    def _add(self, batch: list[Step]) -> None:
        node, code, operands = batch[0]
        if code == LOOP:
            self._add_loop(node)
            return
        first = self._take(len(batch))
        self._instructions.append((code, first, len(batch), len(self._operands), len(operands) // 2))
        self._operands += self._slots_of([operand for step in batch for operand in step[2]])
        self._slots |= {step[0]: first + position for position, step in enumerate(batch)}
        if code in codes.FUNCTIONS:
            first = self._take(len(batch))
            self._slope_slots |= {step[0]: first + position for position, step in enumerate(batch)}

    def _add_loop(self, node: Node) -> None:
        results, body = self._simplified.loops[node]
        columns = [each for each in body.inputs if each.operation is op.COLUMN]
        shared = [each for each in body.inputs if each.operation is not op.COLUMN]
        by_iteration = np.array([self._slots_of(column.operands) for column in columns], dtype=np.int64)
        self._slots[node] = self._take(len(results) * node.detail)
        picks = []
        for pick in self._simplified.picks.get(node, ()):
            self._slots[pick], (result, where) = self._take(1), pick.detail
            picks.append(
                (self._slots[pick], self._result_slot(node, result), self._result_slot(node, where.result))
            )
        self._loops.append(
            RolledLoop(
                position=len(self._instructions),
                body=_Assembler(body, shared, columns).program(),
                shared=np.array(self._slots_of(shared), dtype=np.int64),
                columns=by_iteration.reshape(len(columns), node.detail),
                first_slot=self._slots[node],
                picks=tuple(picks),
            )
        )
