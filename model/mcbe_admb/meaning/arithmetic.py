"""C++'s operators on numbers, and ADMB's on arrays."""

import operator
from collections.abc import Callable
from typing import Any

from mcbe_admb.errors import LimitError, TemplateError, unsupported
from mcbe_admb.limits import MAX_TEXT
from mcbe_admb.meaning.machine import CannotSpeculate, Machine
from mcbe_admb.meaning.values import (
    CONSTANT,
    VARIABLE,
    WHOLE,
    Array,
    Counter,
    Matrix,
    Value,
    Vector,
    Whole,
    described,
)
from mcbe_admb.tape import operations as op
from mcbe_admb.tape.graph import Graph, Node, Real

ARITHMETIC = {"+": Graph.add, "-": Graph.subtract, "*": Graph.multiply, "/": Graph.divide}
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


def _quotient(a: int, b: int) -> int:
    """C's division, which rounds towards 0."""
    if b == 0:
        raise TemplateError("a whole number is divided by 0; correct it")
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


_ON_WHOLE_NUMBERS: dict[str, Callable[[int, int], int]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _quotient,
    "%": lambda a, b: a - b * _quotient(a, b),
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    **_COMPARISONS,
}
_REALS, _WHOLES, _ARRAYS = (float, Node), (int, Whole, Counter), (Vector, Matrix)


def binary(machine: Machine, symbol: str, a: Value, b: Value) -> Value:
    left, right = type(a), type(b)
    if left in _REALS and right in _REALS and symbol in ARITHMETIC:
        return ARITHMETIC[symbol](machine.graph, a, b)
    if symbol not in _ON_WHOLE_NUMBERS:
        raise unsupported(f"the operator {symbol}")
    if left is int and right is int:
        if abs(result := int(_ON_WHOLE_NUMBERS[symbol](a, b))) >= 2**63:
            raise TemplateError("a whole number overflows; make it a double")
        return result
    if left in _ARRAYS or right in _ARRAYS:
        return _on_arrays(machine, symbol, a, b)
    if left is str and right is str:
        return _on_text(symbol, a, b)
    if left in _WHOLES and right in _WHOLES:
        return _on_unknown_wholes(machine, symbol, a, b)
    if symbol in _COMPARISONS:
        return _compared(machine.graph, symbol, machine.real(a), machine.real(b))
    if symbol not in ARITHMETIC:
        raise TemplateError(f"{symbol} needs whole numbers; correct it")
    return ARITHMETIC[symbol](machine.graph, machine.real(a), machine.real(b))


def _compared(graph: Graph, symbol: str, a: Real, b: Real) -> Value:
    if type(a) is float and type(b) is float:
        return int(_COMPARISONS[symbol](a, b))
    if symbol in (">", ">="):
        a, b = b, a
    node = graph.apply(
        {"<": op.LESS, ">": op.LESS, "<=": op.LESS_OR_EQUAL, ">=": op.LESS_OR_EQUAL}.get(symbol, op.EQUAL),
        a,
        b,
    )
    return Whole(graph.apply(op.EQUAL, node, 0.0) if symbol == "!=" else node, is_truth=True)


def as_whole(number: Real, is_truth: bool = False) -> Value:
    return Whole(number, is_truth) if type(number) is Node else int(number)


def is_truth(value: Value) -> bool:
    return value.is_truth if type(value) is Whole else type(value) is int and value in (0, 1)


def _on_unknown_wholes(machine: Machine, symbol: str, a: Value, b: Value) -> Value:
    if {type(a), type(b)} <= {int, Counter}:
        length = len((a if type(a) is Counter else b).values)
        lefts, rights = (each.values if type(each) is Counter else (each,) * length for each in (a, b))
        machine.spend(length)
        values = tuple(binary(machine, symbol, x, y) for x, y in zip(lefts, rights, strict=True))
        return values[0] if len(set(values)) == 1 else Counter(values)
    graph = machine.graph
    if symbol in _COMPARISONS:
        return _compared(graph, symbol, machine.real(a), machine.real(b))
    if symbol in ("+", "-", "*"):
        return as_whole(ARITHMETIC[symbol](graph, machine.real(a), machine.real(b)))
    if symbol in ("&", "|") and is_truth(a) and is_truth(b):
        return as_whole(
            (graph.multiply if symbol == "&" else graph.larger)(machine.real(a), machine.real(b)), True
        )
    return binary(machine, symbol, machine.known_whole(a), machine.known_whole(b))


def _on_text(symbol: str, a: str, b: str) -> Value:
    if symbol in ("==", "!="):
        return int(_COMPARISONS[symbol](a, b))
    if symbol != "+":
        raise unsupported(f"{symbol} between texts")
    if len(a) + len(b) > MAX_TEXT:
        raise LimitError(f"this text would pass the limit of {MAX_TEXT:,} characters")
    return a + b


def negated(machine: Machine, value: Value) -> Value:
    if type(value) in _WHOLES:
        return binary(machine, "-", 0, value)
    return elementwise(machine, machine.graph.negate, value)


def truth(machine: Machine, value: Value) -> bool | Node:
    """Whether a condition holds, or the node that is 1 where it does."""
    if type(value) is int:
        return value != 0
    if type(value) is Counter:
        raise CannotSpeculate
    condition = value if is_truth(value) else _compared(machine.graph, "!=", machine.real(value), 0.0)
    return condition.node if type(condition) is Whole else bool(condition)


def reals_of(machine: Machine, array: Array) -> list[Real]:
    numbers = array.numbers()
    machine.spend(len(numbers) + 1)
    return [machine.real(number) for number in numbers] if array.kind == WHOLE else numbers


def _kind(*values: Value) -> int:
    return max(
        each.kind if type(each) in _ARRAYS else VARIABLE if type(each) is Node else CONSTANT
        for each in values
    )


def _over_the_range(array: Array, other: Array) -> Any:
    """The part of `other` within the indices of `array`, which is what ADMB's optimised build reads."""
    if type(other) is not type(array) or getattr(other, "rank", 1) != getattr(array, "rank", 1):
        raise TemplateError(f"{described(array)} and {described(other)} cannot be combined so; correct it")
    if other.first == array.first and other.last == array.last:
        return other
    if array.first <= array.last and not other.first <= array.first <= array.last <= other.last:
        raise TemplateError(
            f"{described(array)} runs from {array.first} to {array.last}, but {described(other)} from "
            f"{other.first} to {other.last}; give them the same bounds"
        )
    if isinstance(other, Vector):
        return other.part(array.first, array.last)
    rows = [other.row(index) for index in range(array.first, array.last + 1)]
    return Matrix(rows, array.first, other.kind, other.rank)


def elementwise(machine: Machine, function: Callable[..., Real], *values: Value) -> Value:
    """Applies a function of real numbers to numbers, or to the matching elements of arrays."""
    shape = next((value for value in values if type(value) in _ARRAYS), None)
    if shape is None:
        return function(*map(machine.real, values))
    matched = [_over_the_range(shape, value) if type(value) in _ARRAYS else value for value in values]
    kind, length = max(_kind(*values), CONSTANT), max(shape.last - shape.first + 1, 0)
    if type(shape) is Vector:
        lists = [
            reals_of(machine, each) if type(each) is Vector else [machine.real(each)] * length
            for each in matched
        ]
        return Vector(list(map(function, *lists)), shape.first, kind)
    by_row = [each.rows if type(each) is Matrix else [each] * length for each in matched]
    rows = [elementwise(machine, function, *row) for row in zip(*by_row, strict=True)]
    return Matrix(rows, shape.first, kind, shape.rank)


def _on_arrays(machine: Machine, symbol: str, a: Value, b: Value) -> Value:
    are_both = type(a) in _ARRAYS and type(b) in _ARRAYS
    if symbol not in ARITHMETIC or (symbol == "/" and are_both):
        raise TemplateError(f"ADMB has no {symbol} between {described(a)} and {described(b)}; correct it")
    if symbol == "*" and are_both:
        return _product(machine, a, b)
    function, graph = ARITHMETIC[symbol], machine.graph
    result = elementwise(machine, lambda x, y: function(graph, x, y), a, b)
    if (
        symbol in "+-"
        and type(result) is Vector
        and all(type(x) is int or getattr(x, "kind", None) == WHOLE for x in (a, b))
    ):
        return Vector([as_whole(number) for number in result.storage], result.first, WHOLE)
    return result


def _dot(machine: Machine, a: Vector, b: Vector) -> Real:
    graph = machine.graph
    return graph.total(
        list(map(graph.multiply, reals_of(machine, a), reals_of(machine, _over_the_range(a, b))))
    )


def _product(machine: Machine, a: Array, b: Array) -> Value:
    """The dot product, or the product of matrices."""
    kind = max(_kind(a, b), CONSTANT)
    if isinstance(a, Matrix):
        rows = [_product(machine, row, b) for row in as_matrix(a).rows]
        return Vector(rows, a.first, kind) if isinstance(b, Vector) else Matrix(rows, a.first, kind)
    if isinstance(b, Vector):
        return _dot(machine, a, b)
    columns = transposed(machine, b)
    return Vector([_dot(machine, a, column) for column in columns.rows], columns.first, kind)


def as_matrix(value: Value) -> Matrix:
    if type(value) is not Matrix or value.rank != 2:
        raise TemplateError(f"a matrix is needed here, not {described(value)}; correct it")
    return value


def transposed(machine: Machine, value: Value) -> Matrix:
    matrix = as_matrix(value)
    if not matrix.rows:
        return matrix
    rows = [_over_the_range(matrix.rows[0], row).numbers() for row in matrix.rows]
    machine.spend(len(rows) * (len(rows[0]) + 1))
    columns = [Vector(list(column), matrix.first, matrix.kind) for column in zip(*rows, strict=True)]
    return Matrix(columns, matrix.rows[0].first, matrix.kind)


def assign(machine: Machine, target: Array, value: Value) -> None:
    """Gives an array the elements of another, or one number for them all."""
    if type(value) not in _ARRAYS:
        if isinstance(target, Matrix):
            for row in target.rows:
                assign(machine, row, value)
        else:
            length = max(target.last - target.first + 1, 0)
            machine.spend(length + 1)
            machine.write_all(
                target.storage, target.first + target.offset, [machine.converted(value, target.kind)] * length
            )
        return
    if type(target) is type(value) and (target.first, target.last) != (value.first, value.last):
        _take_bounds(machine, target, value)
    value = _over_the_range(target, value)
    if isinstance(target, Matrix):
        for row, given in zip(target.rows, value.rows, strict=True):
            assign(machine, row, given)
        return
    numbers = reals_of(machine, value)
    if target.kind == WHOLE:
        numbers = [machine.whole(number) for number in numbers]
    machine.write_all(target.storage, target.first + target.offset, numbers)


def _take_bounds(machine: Machine, target: Array, value: Any) -> None:
    """ADMB gives the bounds of its value to an array that has none, and to a whole dvar_vector from another."""
    is_empty = target.last < target.first
    if isinstance(target, Matrix) and is_empty:
        machine.irreversibly()
        target.first = value.first
        target.rows = [_unallocated_like(row, target) for row in value.rows]
    elif (
        isinstance(target, Vector)
        and not target.is_slice
        and (is_empty or target.kind == value.kind == VARIABLE)
    ):
        if target.storage or target.name in machine.members:
            machine.irreversibly()
        target.storage = [0.0] * len(value.numbers())
        target.first, target.last, target.offset = value.first, value.last, -value.first


def _unallocated_like(row: Array, owner: Matrix) -> Array:
    return (
        Vector([], 1, owner.kind, owner.name)
        if isinstance(row, Vector)
        else Matrix([], 1, owner.kind, row.rank, owner.name)
    )
