"""Runs statements and the template's own functions."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mcbe_admb import limits
from mcbe_admb.errors import LimitError, TemplateError
from mcbe_admb.meaning import arrays, rolling
from mcbe_admb.meaning.arithmetic import truth
from mcbe_admb.meaning.branches import Jump, choose
from mcbe_admb.meaning.expressions import Evaluator
from mcbe_admb.meaning.machine import Machine
from mcbe_admb.meaning.surroundings import STREAM_TYPES, Surroundings
from mcbe_admb.meaning.values import OTHER, WHOLE, Array, Cell, Matrix, Value, Vector, copy_of
from mcbe_admb.parsing import syntax
from mcbe_admb.parsing.syntax import Function, Statement


class Interpreter(Evaluator):
    def __init__(
        self, machine: Machine, surroundings: Surroundings, functions: Mapping[str, list[Function]]
    ) -> None:
        super().__init__(machine, surroundings, functions)
        self.declare: Callable[[syntax.Declaration], None] = lambda _: None
        """Carries out a line of a declaring section."""
        self.may_roll = False
        """Whether long loops may be rolled, which leaves them without a gradient."""
        self._depth = 0
        self._runners: dict[type, Callable[[Any], Jump | None]] = {
            syntax.Evaluate: self._evaluate,
            syntax.Block: self._block,
            syntax.If: self._if,
            syntax.Loop: self._loop,
            syntax.Switch: self._switch,
            syntax.Leave: self._leave,
            syntax.Local: self._local,
            syntax.Declaration: lambda declaration: self.declare(declaration),
        }

    def run_section(self, section: Statement | None) -> None:
        """Runs a whole section, with its own allowance of work."""
        self.machine.renew_limits()
        if section is not None:
            self.guarded(lambda: self.run(section))

    def guarded(self, action: Callable[[], Value]) -> Value:
        """Does something with the template, and gives any error the place of the statement that raised it."""
        try:
            with np.errstate(all="ignore"):
                return action()
        except TemplateError as error:
            error.place = error.place or self.machine.place
            raise
        except RecursionError:
            raise LimitError("this is nested too deeply to be run; split it", self.machine.place) from None

    def run(self, statement: Statement) -> Jump | None:
        machine = self.machine
        machine.place = statement.place
        machine.statements_left -= 1
        if machine.statements_left < 0:
            limit = f"the limit of {limits.MAX_STATEMENTS:,} statements"
            raise LimitError(f"this section runs more than {limit}; look for an endless loop")
        return self._runners[type(statement)](statement)

    def _evaluate(self, statement: syntax.Evaluate) -> None:
        self.locate(statement.expression)

    def _block(self, block: syntax.Block) -> Jump | None:
        machine, outer = self.machine, self.machine.locals
        if block.is_scope:
            machine.locals = dict(outer)
        try:
            for statement in block.statements:
                if jump := self.run(statement):
                    return jump
            return None
        finally:
            if block.is_scope:
                machine.locals = outer

    def _if(self, statement: syntax.If) -> Jump | None:
        holds = self.holds(statement.condition)
        if isinstance(holds, bool):
            return self.run(statement.then if holds else statement.otherwise)
        return choose(
            self.machine, holds, lambda: self.run(statement.then), lambda: self.run(statement.otherwise)
        )

    def _loop(self, loop: syntax.Loop) -> Jump | None:
        iteration = 0
        while (iteration == 0 and not loop.tests_first) or self._goes_on(loop):
            if iteration == 1 and self.may_roll and self.rolled_loop is None:
                self._try_rolling(loop)  # Not the first iteration, since the others often read its results.
            if (jump := self.run(loop.body)) and jump.word != "continue":
                return jump if jump.word == "return" else None
            if loop.update:
                self.machine.place = loop.place
                self.locate(loop.update)
            iteration += 1
        return None

    def _goes_on(self, loop: syntax.Loop) -> bool:
        self.machine.place = loop.place
        return bool(self.machine.known(self.holds(loop.condition)))

    def _try_rolling(self, loop: syntax.Loop) -> None:
        """Rolls a loop that counts up to a fixed end, if it can, and leaves its counter at the last iteration."""
        match loop.condition, loop.update:
            case (
                syntax.Binary(
                    "<" | "<=" as test, syntax.Name() as name, syntax.Name() | syntax.Literal() as end
                ),
                syntax.Increment(1, updated, _),
            ) if updated == name:
                counter, last = self.locate(name), self.value(end)
            case _:
                return
        if not isinstance(counter, Cell) or type(first := counter.storage[counter.index]) is not int:
            return
        if type(last) is not int or not rolling.SHORTEST <= last - first <= limits.MAX_ARRAY:
            return
        values = range(first, last + (test == "<="))

        def body() -> Value:
            return self.run(loop.body) or (None if self.value(end) == last else Jump("break"))

        self.rolled_loop = rolling.RolledLoop(self.machine, counter, values)
        try:
            if self.rolled_loop.roll(body):
                self.machine.write(counter.storage, counter.index, values[-1])
        finally:
            self.rolled_loop = None

    def _switch(self, switch: syntax.Switch) -> Jump | None:
        machine = self.machine
        value = machine.known_whole(self.value(switch.value))
        starts = [
            start
            for label, start in switch.labels
            if label and machine.known_whole(self.value(label)) == value
        ]
        starts += [start for label, start in switch.labels if label is None]
        for statement in switch.statements[starts[0] :] if starts else ():
            if jump := self.run(statement):
                return None if jump.word == "break" else jump
        return None

    def _leave(self, leave: syntax.Leave) -> Jump:
        value = leave.value and self.value(leave.value)
        if isinstance(value, Vector | Matrix) and self.machine.journal is not None:
            value = copy_of(value)  # The arm's writes to it are about to be undone.
        return Jump(leave.word, value)

    def _local(self, local: syntax.Local) -> None:
        given = [self.locate(each) for each in ([local.value] if local.value else local.arguments)]
        self.machine.locals[local.name] = self._variable_for(local, given)

    def _variable_for(self, local: syntax.Local, given: list[Value]) -> Cell | Array:
        if local.is_reference and len(given) == 1 and isinstance(given[0], Cell | Vector | Matrix):
            return given[0]
        values = [each.storage[each.index] if type(each) is Cell else each for each in given]
        if local.type in STREAM_TYPES:
            return Cell([self.surroundings.open(local.type, values)], 0, OTHER)
        if local.type == "bool" and values:
            holds = truth(self.machine, values[0])
            values = [int(holds) if isinstance(holds, bool) else holds]
        return arrays.construct(self.machine, local.type, values, local.name)

    def call_function(self, overloads: list[Function], arguments: list[Value]) -> Value:
        machine = self.machine
        function = max(overloads, key=lambda each: _likeness(each, arguments))
        if self._depth >= limits.MAX_CALL_DEPTH:
            limit = f"the limit of {limits.MAX_CALL_DEPTH} calls within calls"
            raise LimitError(f"{function.name} goes past {limit}; look for endless recursion")
        defaults = [self.locate(each.value) for each in function.parameters[len(arguments) :] if each.value]
        pairs = zip(function.parameters, [*arguments, *defaults], strict=False)
        own = {parameter.name: self._variable_for(parameter, [given]) for parameter, given in pairs}
        outer, place = machine.locals, machine.place
        machine.locals, self._depth = own, self._depth + 1
        try:
            jump = self.run(function.body)
        finally:
            machine.locals, self._depth = outer, self._depth - 1
        machine.place = place
        if function.returns == "void" or jump is None or jump.value is None:
            return None
        result = arrays.construct(machine, function.returns, [jump.value])
        return result.storage[0] if isinstance(result, Cell) else result


def _likeness(function: Function, arguments: list[Value]) -> int:
    """How well the arguments suit one of several functions of the same name."""
    score = 0
    for parameter, given in zip(function.parameters, arguments, strict=False):
        kind, rank = arrays.TYPES.get(parameter.type, (OTHER, 0))
        own_rank = getattr(given, "rank", int(isinstance(given, Vector)))
        own_kind = getattr(
            given, "kind", {int: WHOLE, float: arrays.CONSTANT, str: OTHER}.get(type(given), arrays.VARIABLE)
        )
        score += 100 * (rank == own_rank) + 2 * (kind == own_kind) + (kind >= own_kind)
    return score
