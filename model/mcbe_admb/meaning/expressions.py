"""Evaluates expressions."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

from mcbe_admb.errors import TemplateError, unsupported
from mcbe_admb.meaning import arithmetic, arrays, methods
from mcbe_admb.meaning.branches import choose
from mcbe_admb.meaning.builtins import BUILTINS, CHANGES_ARGUMENT
from mcbe_admb.meaning.machine import Machine
from mcbe_admb.meaning.rolling import RolledLoop
from mcbe_admb.meaning.surroundings import Surroundings
from mcbe_admb.meaning.values import Array, Cell, Counter, Matrix, Sink, Source, Value, Vector, described
from mcbe_admb.parsing import syntax
from mcbe_admb.parsing.syntax import Expression, Function


class Evaluator:
    """A subclass adds statements, and with them the template's own functions."""

    def __init__(
        self, machine: Machine, surroundings: Surroundings, functions: Mapping[str, list[Function]]
    ) -> None:
        self.machine, self.surroundings, self.functions = machine, surroundings, functions
        self.rolled_loop: RolledLoop | None = None
        self._handlers: dict[type, Callable[[Any], Value]] = {
            syntax.Literal: lambda literal: literal.value,
            syntax.Name: self._name,
            syntax.Unary: self._unary,
            syntax.Binary: self._binary,
            syntax.Logical: self._logical,
            syntax.Stream: self._stream,
            syntax.Assignment: self._assignment,
            syntax.Increment: self._increment,
            syntax.Call: self._call,
            syntax.Member: lambda member: self.surroundings.name(member.name),
            syntax.Conditional: self._conditional,
            syntax.Refusal: self._refusal,
        }

    def call_function(self, overloads: list[Function], arguments: list[Value]) -> Value:
        """Calls one of the template's functions. `arguments` are cells where the call names variables."""
        raise NotImplementedError

    def locate(self, expression: Expression) -> Value:
        """The cell that an expression names, or else its value."""
        return self._handlers[type(expression)](expression)

    def value(self, expression: Expression) -> Value:
        result = self._handlers[type(expression)](expression)
        return result.storage[result.index] if type(result) is Cell else result

    def holds(self, expression: Expression) -> Any:
        """Whether a condition holds, or the node that says so."""
        value = self.value(expression)
        if isinstance(value, Sink | Source):
            return isinstance(value, Sink) or value.file is not None
        return arithmetic.truth(self.machine, value)

    def _refusal(self, refusal: syntax.Refusal) -> Value:
        raise TemplateError(refusal.message)

    def _variable(self, name: str) -> Cell | Array | None:
        return self.machine.locals.get(name) or self.machine.members.get(name)

    def _name(self, name: syntax.Name) -> Value:
        machine = self.machine
        return (
            machine.locals.get(name.name)
            or machine.members.get(name.name)
            or self.surroundings.name(name.name)
        )

    def _unary(self, unary: syntax.Unary) -> Value:
        if unary.operator == "-":
            return arithmetic.negated(self.machine, self.value(unary.operand))
        if unary.operator == "!":
            holds = self.holds(unary.operand)
            return arithmetic.binary(
                self.machine, "==", holds if not isinstance(holds, bool) else int(holds), 0
            )
        if unary.operator in ("+", "&", "*"):  # Pointers occur only to streams and clocks.
            return self.locate(unary.operand)
        raise unsupported(f"the operator {unary.operator}")

    def _binary(self, binary: syntax.Binary) -> Value:
        left, right = self.value(binary.left), self.value(binary.right)
        return (
            right if binary.operator == "," else arithmetic.binary(self.machine, binary.operator, left, right)
        )

    def _logical(self, logical: syntax.Logical) -> Value:
        def right() -> Value:
            holds = self.holds(logical.right)
            return int(holds) if isinstance(holds, bool) else arithmetic.as_whole(holds, is_truth=True)

        arms = (right, lambda: 0) if logical.is_and else (lambda: 1, right)
        return choose(self.machine, self.holds(logical.left), *arms)

    def _conditional(self, conditional: syntax.Conditional) -> Value:
        arms = conditional.if_true, conditional.if_false
        value = choose(
            self.machine,
            self.holds(conditional.condition),
            lambda: self.value(arms[0]),
            lambda: self.value(arms[1]),
        )
        is_real = any(self._is_plainly_real(arm) for arm in arms)
        return self.machine.real(value) if is_real and type(value) is int else value

    def _is_plainly_real(self, expression: Expression) -> bool:
        """Whether C++ would give this the type double. The arm that is not run can make the other one real."""
        match expression:
            case syntax.Literal(value):
                return isinstance(value, float)
            case syntax.Name(name):
                return getattr(self._variable(name), "kind", arrays.WHOLE) != arrays.WHOLE
            case syntax.Unary("-", operand) | syntax.Call(operand, _) if not isinstance(
                operand, syntax.Member
            ):
                return self._is_plainly_real(operand) or getattr(operand, "name", "") in BUILTINS
            case syntax.Binary(operator, left, right) if operator in arithmetic.ARITHMETIC:
                return self._is_plainly_real(left) or self._is_plainly_real(right)
        return False

    def _stream(self, chain: syntax.Stream) -> Value:
        stream = self.value(chain.stream)
        if chain.operator == ">>" and isinstance(stream, Source):
            for item in chain.items:
                self.surroundings.read_into(stream, self._target(item))
        elif chain.operator == "<<" and isinstance(stream, Sink):
            for item in filter(self._has_effects, chain.items):
                self.locate(item)
        else:
            raise unsupported(f"{chain.operator} after {described(stream)}")
        return stream

    def _has_effects(self, expression: Expression) -> bool:
        """Whether it may change a variable. What is only written out need not be worked out."""
        match expression:
            case syntax.Assignment() | syntax.Increment(_, syntax.Name(), _):
                return True
            case syntax.Call(syntax.Name(name), arguments):
                return name in self.functions or any(map(self._has_effects, arguments))
            case syntax.Binary(_, left, right):
                return self._has_effects(left) or self._has_effects(right)
        return False

    def _target(self, expression: Expression) -> Cell | Array:
        if not isinstance(target := self.locate(expression), Cell | Vector | Matrix):
            raise TemplateError(f"only a variable can be given a value, not {described(target)}; correct it")
        return target

    def _assignment(self, assignment: syntax.Assignment) -> Value:
        machine, value = self.machine, self.value(assignment.value)
        target = self._target(assignment.target)
        if isinstance(target, Cell):
            if assignment.operator:
                value = arithmetic.binary(machine, assignment.operator, target.storage[target.index], value)
            machine.write(target.storage, target.index, machine.converted(value, target.kind))
        elif assignment.operator:
            arithmetic.assign(machine, target, arithmetic.binary(machine, assignment.operator, target, value))
        else:
            arithmetic.assign(machine, target, value)
        return target

    def _increment(self, increment: syntax.Increment) -> Value:
        machine, target = self.machine, self._target(increment.target)
        if not isinstance(target, Cell):  # On an array, ADMB moves the indices.
            return methods.shift(machine, target, target.first + increment.step)
        before = target.storage[target.index]
        machine.write(target.storage, target.index, arithmetic.binary(machine, "+", before, increment.step))
        return target if increment.is_prefix else before

    def _call(self, call: syntax.Call) -> Value:
        callee = call.callee
        if type(callee) is syntax.Member:
            return self._method(callee, call.arguments)
        if type(callee) is syntax.Name:
            array = self._variable(callee.name)
            if array is None or type(array) is Cell:
                return self._function(callee.name, call.arguments)
        else:
            array = self.value(callee)
            if not isinstance(array, Vector | Matrix):
                raise TemplateError(f"{described(array)} cannot be indexed; look for a missing operator")
        indices = [self.value(argument) for argument in call.arguments]
        if self.rolled_loop and any(type(index) is Counter for index in indices):
            return self.rolled_loop.element(array, indices)  # type: ignore[arg-type]
        return arrays.element(self.machine, array, indices)  # type: ignore[arg-type]

    def _function(self, name: str, arguments: list[Expression]) -> Value:
        overloads = [each for each in self.functions.get(name, ()) if _takes(each, len(arguments))]
        if overloads:
            return self.call_function(overloads, [self.locate(argument) for argument in arguments])
        if name in BUILTINS:
            changed = CHANGES_ARGUMENT.get(name)
            values = [(self.locate if i == changed else self.value)(each) for i, each in enumerate(arguments)]
            return _checked_call(name, BUILTINS[name], [self.machine, *values], 1)
        if name in arrays.TYPES:
            made = arrays.construct(self.machine, name, [self.value(argument) for argument in arguments])
            return made.storage[0] if isinstance(made, Cell) else made
        if name in self.functions:
            raise TemplateError(f"{name} does not take {len(arguments)} arguments; correct the call")
        return self.surroundings.call(name, lambda: [self.locate(argument) for argument in arguments])

    def _method(self, member: syntax.Member, arguments: list[Expression]) -> Value:
        owner, name = self.locate(member.owner), member.name
        if name in methods.IGNORED_METHODS:
            return None
        values = [self.value(argument) for argument in arguments]
        if isinstance(owner, Vector | Matrix) and name in methods.METHODS:
            return _checked_call(name, methods.METHODS[name], [self.machine, owner, *values], 2)
        if isinstance(owner, Cell):
            held = owner.storage[owner.index]
            if name == "initialize" and not isinstance(held, str | Sink | Source):
                return self.machine.write(owner.storage, owner.index, self.machine.converted(0, owner.kind))
            if name == "c_str" or (name == "open" and isinstance(held, Sink)):
                return held
        raise unsupported(f"the method {name}, used so,")


def _takes(function: Function, count: int) -> bool:
    return (
        sum(parameter.value is None for parameter in function.parameters) <= count <= len(function.parameters)
    )


@cache
def _accepts(function: Callable[..., Value], count: int) -> bool:
    try:
        inspect.signature(function).bind(*[None] * count)
    except TypeError:
        return False
    return True


def _checked_call(name: str, function: Callable[..., Value], values: Sequence[Value], n_own: int) -> Value:
    if not _accepts(function, len(values)):
        raise unsupported(f"{name} with {len(values) - n_own} arguments")
    return function(*values)
