"""Records a long loop's body once, for all its iterations, if none depends on another.

A search for MSY over a grid of F is such a loop, and unrolled it would be larger than the rest of the model.
The body is run twice with a `Counter`. The first run shows what it writes. For the second, each of those cells
holds a mark, and if no result then depends on a mark, the iterations are independent. One dependence is allowed:
`if (condition) x = value;`, which leaves the value of the last iteration in which the condition held.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from mcbe_admb.errors import LimitError, TemplateError
from mcbe_admb.meaning.arrays import element
from mcbe_admb.meaning.machine import CannotSpeculate, Machine, Writes
from mcbe_admb.meaning.values import OTHER, WHOLE, Array, Cell, Counter, Matrix, Value, Vector, Whole
from mcbe_admb.tape import operations as op
from mcbe_admb.tape.graph import CARRIED, ITERATION, PARAMETER, Node, Real

SHORTEST = 100
"""A loop of fewer iterations is unrolled."""


@dataclass
class _Strip:
    """Stands for one element, or one row, in each iteration."""

    places: list[tuple[list[Value], int]]
    """Where each iteration's first element is kept."""
    like: Cell | Vector
    storage: list[Value]


def _number(value: Value) -> Real:
    return value.node if type(value) is Whole else value


def _is_carried(value: Value) -> bool:
    return type(number := _number(value)) is Node and number.stage == CARRIED


class RolledLoop:
    def __init__(self, machine: Machine, counter: Cell, values: range) -> None:
        self._machine, self._counter, self._values = machine, counter, values
        self._strips: dict[tuple[Any, ...], _Strip] = {}
        self._marks: dict[tuple[int, int], Node] = {}

    def element(self, array: Array, indices: Sequence[Value]) -> Cell | Array:
        """An array's element, where some of the indices differ between the iterations."""
        if (access := (array, *indices)) not in self._strips:
            self._strips[access] = self._new_strip(array, indices)
        storage, like = self._strips[access].storage, self._strips[access].like
        return (
            Cell(storage, 0, like.kind)
            if isinstance(like, Cell)
            else Vector(storage, like.first, like.kind, like.name)
        )

    def _new_strip(self, array: Array, indices: Sequence[Value]) -> _Strip:
        machine, n = self._machine, len(self._values)
        by_index = [each.values if type(each) is Counter else (each,) * n for each in indices]
        targets: list[Any] = [element(machine, array, own) for own in zip(*by_index, strict=True)]
        like = targets[0]
        if isinstance(like, Matrix) or like.kind in (WHOLE, OTHER):
            raise CannotSpeculate
        if isinstance(like, Cell):
            places, width = [(cell.storage, cell.index) for cell in targets], 1
        elif all((row.first, row.last) == (like.first, like.last) for row in targets):
            places, width = (
                [(row.storage, row.first + row.offset) for row in targets],
                like.last - like.first + 1,
            )
        else:
            raise CannotSpeculate
        machine.spend(n * width)
        columns = [tuple(storage[index + offset] for storage, index in places) for offset in range(width)]
        return _Strip(places, like, [self._column(column) for column in columns])

    def _column(self, numbers: tuple[Value, ...]) -> Node:
        is_carried = any(type(number) is Node and number.stage >= ITERATION for number in numbers)
        return self._machine.graph.new(op.COLUMN, numbers, CARRIED if is_carried else ITERATION)

    def roll(self, body: Callable[[], Value]) -> bool:
        """Runs all but the last iteration, and says whether that could be done. If not, nothing has changed.

        The last is left to the caller, since it sets the variables that every iteration overwrites.
        """
        try:
            written = self._run(body, {}, {})
            behind_strips = self._behind_strips()
            rewritten = self._run(body, written, behind_strips)
            if rewritten.keys() & behind_strips.keys() or len(rewritten) != len(written):
                return False
            self._keep(rewritten)
        except LimitError:
            raise
        except (CannotSpeculate, TemplateError):
            return False
        return True

    def _run(self, body: Callable[[], Value], written: Writes, behind_strips: Writes) -> Writes:
        """Runs the body on trial, with marks in the given cells, and gives what it wrote."""
        machine, own = self._machine, {id(strip.storage) for strip in self._strips.values()}
        shared_mark, counter = machine.graph.new(op.INPUT, (), CARRIED), Counter(tuple(self._values))
        with machine.on_trial():
            for storage, index, _ in behind_strips.values():
                machine.write(storage, index, shared_mark)
            for cell, (storage, index, _) in written.items():
                if cell[0] not in own:
                    mark = self._marks[cell] = machine.graph.new(op.INPUT, (), CARRIED)
                    machine.write(
                        storage, index, Whole(mark) if type(storage[index]) in (int, Whole) else mark
                    )
            machine.write(self._counter.storage, self._counter.index, counter)
            with machine.on_trial() as writes:
                if body() is not None or self._counter.storage[self._counter.index] is not counter:
                    raise CannotSpeculate
        storages = {storage for storage, _ in writes}
        self._strips = {
            access: strip for access, strip in self._strips.items() if id(strip.storage) in storages
        }
        return writes

    def _behind_strips(self) -> Writes:
        """The cells that the written strips stand for. No two iterations may write the same one."""
        cells = [
            (storage, index + offset, None)
            for strip in self._strips.values()
            for storage, index in strip.places
            for offset in range(len(strip.storage))
        ]
        by_identity: Writes = {(id(cell[0]), cell[1]): cell for cell in cells}
        if len(by_identity) < len(cells):
            raise CannotSpeculate
        return by_identity

    def _keep(self, writes: Writes) -> None:
        """Gives the arrays their elements of the loop, and the variables that were set under a condition theirs."""
        machine, graph = self._machine, self._machine.graph
        strips = {id(strip.storage): strip for strip in self._strips.values()}
        stores = [(strips[cell[0]], *write[1:]) for cell, write in writes.items() if cell[0] in strips]
        picks = [
            (storage, index, *self._condition_and_value(cell, value))
            for cell, (storage, index, value) in writes.items()
            if _is_carried(value)
        ]
        results = [value for _, _, value in stores] + [result for pick in picks for result in pick[2:]]
        loop = graph.new(op.LOOP, tuple(results), PARAMETER, len(self._values))
        for result, (strip, offset, value) in enumerate(stores):
            is_shared = type(value) is not Node or value.stage < ITERATION
            for iteration, (storage, index) in enumerate(strip.places[:-1]):
                own = value if is_shared else graph.new(op.ELEMENT, (loop,), PARAMETER, (result, iteration))
                machine.write(storage, index + offset, own)
        for position, (storage, index, _, _) in enumerate(picks):
            where = op.LastWhere(condition := len(stores) + 2 * position)
            held, value = (graph.new(op.ELEMENT, (loop,), PARAMETER, (condition + k, where)) for k in (0, 1))
            picked = graph.select(held, value, machine.real(storage[index]))
            machine.write(storage, index, Whole(picked) if type(storage[index]) in (int, Whole) else picked)

    def _condition_and_value(self, cell: tuple[int, int], value: Value) -> tuple[Real, Real]:
        """Takes apart the choice between a new value and the cell's own."""
        node = _number(value)
        if node.operation is not op.SELECT or node.operands[2] is not self._marks.get(cell):
            raise CannotSpeculate
        if any(map(_is_carried, node.operands[:2])):
            raise CannotSpeculate
        return node.operands[:2]
