"""The state of a running template, and the few ways in which it is read and changed."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from mcbe_admb import limits
from mcbe_admb.errors import LimitError, Place, TemplateError
from mcbe_admb.meaning.values import OTHER, WHOLE, Array, Cell, Counter, Value, Whole, described
from mcbe_admb.tape import operations as op
from mcbe_admb.tape.graph import ITERATION, Graph, Node, Real
from mcbe_admb.tape.point import Point

Journal = list[tuple[list[Value], int, Value]]
"""Each write's storage and index, and what was there before."""
Writes = dict[tuple[int, int], tuple[list[Value], int, Value]]
"""The storage, index and last value of each cell that was written, by that storage's identity and that index."""


class CannotSpeculate(Exception):
    """Code that was run on trial, as one arm of a branch or for all iterations at once, needs more than that."""


@dataclass(frozen=True)
class Guard:
    """Something that a recording took for granted. Where it fails, the template must be recorded again."""

    node: Node
    value: float
    place: Place


class Machine:
    def __init__(self, place: Place) -> None:
        self.graph, self.point = Graph(), Point()
        self.members: dict[str, Cell | Array] = {}
        self.locals: dict[str, Cell | Array] = {}
        self.guards: dict[Node, Guard] = {}
        self.place = place
        """That of the statement that is running."""
        self.journal: Journal | None = None
        """While code is run on trial, its writes, so that they can be undone."""
        self.statements_left = self.elements_left = 0
        self.renew_limits()

    def renew_limits(self) -> None:
        self.statements_left, self.elements_left = limits.MAX_STATEMENTS, limits.MAX_ELEMENTS

    def spend(self, elements: int) -> None:
        self.elements_left -= elements
        if elements > limits.MAX_ARRAY:
            raise LimitError(
                f"this array would pass the limit of {limits.MAX_ARRAY:,} elements; check its bounds"
            )
        if self.elements_left < 0:
            limit = f"{limits.MAX_ELEMENTS:,} elements of arrays"
            raise LimitError(
                f"this section works on more than the limit of {limit}; look for an endless loop"
            )

    def real(self, value: Value) -> Real:
        kind = type(value)
        if kind is float or kind is Node:
            return value
        if kind is int:
            return float(value)
        if kind is Whole:
            return value.node
        if kind is Counter:
            return self.graph.new(op.COLUMN, tuple(map(float, value.values)), ITERATION)
        raise TemplateError(f"a number is needed here, not {described(value)}; correct it")

    def whole(self, value: Value) -> Any:
        """An int, or what stands for one."""
        if type(value) in (int, Whole, Counter):
            return value
        if type(number := self.real(value)) is Node:
            return Whole(self.graph.truncate(number))
        if not math.isfinite(number) or abs(number) >= 2**63:
            raise TemplateError(f"{number:g} cannot be made a whole number; look at what gives it")
        return int(number)

    def known_whole(self, value: Value) -> int:
        """An int, under a guard if it depends on the data that trials change or on the parameters."""
        if type(value := self.whole(value)) is Counter:
            raise CannotSpeculate
        return self.whole(self.known(value.node)) if type(value) is Whole else value

    def known(self, number: Real) -> float:
        """The value at the point that is being recorded, under a guard."""
        if type(number) is not Node:
            return number
        if number.stage >= ITERATION:
            raise CannotSpeculate
        if number not in self.guards:
            if len(self.guards) >= limits.MAX_GUARDS:
                limit = f"the limit of {limits.MAX_GUARDS:,} decisions"
                raise LimitError(
                    f"the path through the template rests on more than {limit}; look for an endless loop"
                )
            self.guards[number] = Guard(number, self.point.value(number), self.place)
        return self.guards[number].value

    def converted(self, value: Value, kind: int) -> Value:
        return value if kind == OTHER else self.whole(value) if kind == WHOLE else self.real(value)

    def write(self, storage: list[Value], index: int, value: Value) -> None:
        if self.journal is not None:
            self.journal.append((storage, index, storage[index]))
        storage[index] = value

    def write_all(self, storage: list[Value], start: int, values: list[Value]) -> None:
        if self.journal is not None:
            self.journal += [(storage, index, storage[index]) for index in range(start, start + len(values))]
        storage[start : start + len(values)] = values

    def irreversibly(self) -> None:
        """Announces a change that the journal cannot undo."""
        if self.journal is not None:
            raise CannotSpeculate

    @contextmanager
    def on_trial(self) -> Iterator[Writes]:
        """Undoes all that is written within it, and only then fills what it gives."""
        outer, journal, written = self.journal, Journal(), Writes()
        self.journal = journal
        try:
            yield written
        finally:
            self.journal = outer
            for storage, index, before in reversed(journal):
                written.setdefault((id(storage), index), (storage, index, storage[index]))
                storage[index] = before
