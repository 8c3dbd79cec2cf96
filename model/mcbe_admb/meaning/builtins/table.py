"""The table of ADMB's functions. Each takes the machine, and then the template's arguments."""

from collections.abc import Callable
from functools import partial

from mcbe_admb.meaning.arithmetic import elementwise
from mcbe_admb.meaning.machine import Machine
from mcbe_admb.meaning.values import (
    Value,
)

Builtin = Callable[..., Value]
BUILTINS: dict[str, Builtin] = {}
CHANGES_ARGUMENT = {"posfun": 2}
"""The functions that change a variable, and the position of that argument. They are given its cell."""


def builtin(*names: str) -> Callable[[Builtin], Builtin]:
    def register(function: Builtin) -> Builtin:
        BUILTINS.update(dict.fromkeys(names, function))
        return function

    return register


def on_each(*names: str) -> Callable[[Builtin], Builtin]:
    """Registers a formula of the graph and real numbers, for numbers and for the elements of arrays."""

    def register(formula: Builtin) -> Builtin:
        def call(machine: Machine, *values: Value) -> Value:
            return elementwise(machine, partial(formula, machine.graph), *values)

        call.__wrapped__ = formula  # type: ignore[attr-defined]
        builtin(*names)(call)
        return formula

    return register
