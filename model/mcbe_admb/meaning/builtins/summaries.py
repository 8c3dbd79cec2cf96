"""The functions that sum up, compare or reorder the elements of an array."""

from collections.abc import Callable
from functools import partial

from mcbe_admb.errors import TemplateError
from mcbe_admb.meaning.arithmetic import as_whole, binary, reals_of
from mcbe_admb.meaning.builtins.table import builtin
from mcbe_admb.meaning.machine import Machine
from mcbe_admb.meaning.values import (
    CONSTANT,
    WHOLE,
    Matrix,
    Value,
    Vector,
    copy_of,
    described,
)
from mcbe_admb.tape.graph import Graph, Real


def numbers_of(machine: Machine, array: Value, least: int = 1) -> list[Real]:
    if not isinstance(array, Vector | Matrix):
        raise TemplateError(f"an array is needed here, not {described(array)}; correct it")
    if len(numbers := reals_of(machine, array)) < least:
        raise TemplateError(f"{described(array)} has too few elements for this; check its bounds")
    return numbers


def as_vector(value: Value) -> Vector:
    if not isinstance(value, Vector):
        raise TemplateError(f"a vector is needed here, not {described(value)}; correct it")
    return value


@builtin("sum")
def total(machine: Machine, array: Value) -> Value:
    summed = machine.graph.total(numbers_of(machine, array, 0))
    return as_whole(summed) if array.kind == WHOLE else summed


@builtin("mean")
def _mean(machine: Machine, array: Value) -> Real:
    numbers = numbers_of(machine, array, 0)
    return machine.graph.divide(machine.graph.total(numbers), float(len(numbers)))


@builtin("norm2", "sumsq")
def _norm2(machine: Machine, array: Value) -> Real:
    return machine.graph.total([machine.graph.multiply(x, x) for x in numbers_of(machine, array, 0)])


@builtin("norm")
def _norm(machine: Machine, array: Value) -> Real:
    return machine.graph.function("sqrt", _norm2(machine, array))


@builtin("var")
def _variance(machine: Machine, array: Value) -> Real:
    """An array's variance. It divides by n, and not by n − 1."""
    graph, mean = machine.graph, _mean(machine, array)
    return graph.subtract(
        graph.divide(_norm2(machine, array), float(_size(machine, array))), graph.multiply(mean, mean)
    )


@builtin("std_dev")
def _standard_deviation(machine: Machine, array: Value) -> Real:
    return machine.graph.function("sqrt", _variance(machine, array))


@builtin("size_count")
def _size(machine: Machine, array: Value) -> int:
    return len(numbers_of(machine, array, 0))


@builtin("regression")
def _regression(machine: Machine, observed: Value, predicted: Value) -> Real:
    """n/2·ln(mean squared residual)."""
    graph, n = machine.graph, float(_size(machine, observed))
    squares = _norm2(machine, binary(machine, "-", observed, predicted))
    return graph.multiply(n / 2, graph.function("log", graph.divide(squares, n)))


def _extreme(pick: Callable[[Graph, Real, Real], Real], machine: Machine, x: Value, y: Value = None) -> Value:
    """The greatest or least of an array, or of two numbers. Pairs are compared side by side, as in a tournament."""
    is_whole = getattr(x, "kind", None) == WHOLE or (type(x) is int and type(y) is int)
    numbers = numbers_of(machine, x) if y is None else [machine.real(x), machine.real(y)]
    while len(numbers) > 1:
        pairs = zip(numbers[::2], numbers[1::2], strict=False)
        numbers = [pick(machine.graph, *pair) for pair in pairs] + numbers[len(numbers) // 2 * 2 :]
    return as_whole(numbers[0]) if is_whole else numbers[0]


builtin("max")(partial(_extreme, Graph.larger))
builtin("min")(partial(_extreme, Graph.smaller))


@builtin("first_difference")
def _first_difference(machine: Machine, vector: Value) -> Vector:
    numbers = numbers_of(machine, as_vector(vector), 2)
    return Vector(
        list(map(machine.graph.subtract, numbers[1:], numbers)), vector.first, max(vector.kind, CONSTANT)
    )


@builtin("sort")
def _sort(machine: Machine, vector: Value) -> Vector:
    graph, numbers = machine.graph, list(numbers_of(machine, as_vector(vector), 0))
    if all(type(number) is float for number in numbers):
        numbers.sort()
    else:
        for stop in range(len(numbers), 1, -1):
            machine.spend(stop)
            for i in range(1, stop):
                numbers[i - 1 : i + 1] = (
                    graph.smaller(*numbers[i - 1 : i + 1]),
                    graph.larger(*numbers[i - 1 : i + 1]),
                )
    return Vector(
        [as_whole(x) for x in numbers] if vector.kind == WHOLE else numbers, vector.first, vector.kind
    )


@builtin("value")
def _value(machine: Machine, x: Value) -> Value:
    """ADMB cuts the derivative here. It is kept, so that the gradient is always that of the objective."""
    return copy_of(x, CONSTANT) if isinstance(x, Vector | Matrix) and numbers_of(machine, x, 0) else x


@builtin("allocated")
def _is_allocated(machine: Machine, array: Value) -> int:
    return int(not isinstance(array, Vector | Matrix) or array.first <= array.last)
