"""ADMB's functions on numbers and arrays. Each takes the machine, and then the template's arguments."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from mcbe_admb.errors import TemplateError
from mcbe_admb.meaning.arithmetic import as_matrix, as_whole, binary, elementwise, reals_of, transposed
from mcbe_admb.meaning.arrays import at_index
from mcbe_admb.meaning.machine import Machine
from mcbe_admb.meaning.values import (
    CONSTANT,
    VARIABLE,
    WHOLE,
    Cell,
    Matrix,
    Value,
    Vector,
    copy_of,
    described,
)
from mcbe_admb.tape import operations as op
from mcbe_admb.tape.graph import Graph, Real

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


def _register_function(name: str, operation: str) -> None:
    on_each(name)(lambda graph, x: graph.function(operation, x))


for _name in op.FUNCTIONS.keys() - {"mfexp", "mfexp above"}:
    _register_function(_name, _name)
_register_function("lgamma", "gammln")
on_each("pow")(Graph.power)
on_each("elem_prod")(Graph.multiply)
on_each("elem_div")(Graph.divide)
on_each("fmax")(Graph.larger)
on_each("fmin")(Graph.smaller)
on_each("square")(lambda graph, x: graph.multiply(x, x))
on_each("cube")(lambda graph, x: graph.multiply(graph.multiply(x, x), x))
on_each("fourth")(lambda graph, x: graph.power(graph.multiply(x, x), 2.0))
on_each("log10")(lambda graph, x: graph.divide(graph.function("log", x), math.log(10)))
on_each("ceil")(lambda graph, x: graph.negate(graph.function("floor", graph.negate(x))))
on_each("trunc")(Graph.truncate)
on_each("round")(lambda graph, x: graph.truncate(graph.add(x, graph.select(graph.less(x, 0.0), -0.5, 0.5))))
on_each("logit")(lambda graph, x: graph.function("log", graph.divide(x, graph.subtract(1.0, x))))
on_each("invlogit")(
    lambda graph, x: graph.divide(1.0, graph.add(1.0, graph.function("mfexp", graph.negate(x))))
)


@builtin("mfexp")
def _mfexp(machine: Machine, x: Value) -> Value:
    """Of a dvar_vector, it levels off only above."""
    name = "mfexp above" if getattr(x, "kind", None) == VARIABLE else "mfexp"
    return elementwise(machine, partial(machine.graph.apply, op.FUNCTIONS[name]), x)


@builtin("abs")
def _abs(machine: Machine, x: Value) -> Value:
    return abs(x) if type(x) is int else BUILTINS["fabs"](machine, x)


@on_each("sfabs")
def _sfabs(graph: Graph, x: Real) -> Real:
    """|x|, rounded off within 0.001 of 0 by the cubic x²·(2000 − 10⁶·|x|)."""
    size = graph.function("fabs", x)
    cubic = graph.multiply(graph.multiply(x, x), graph.subtract(2000.0, graph.multiply(1e6, size)))
    return graph.select(graph.less(0.001, size), size, cubic)


@on_each("factln")
def _factln(graph: Graph, n: Real) -> Real:
    return graph.function("gammln", graph.add(n, 1.0))


@on_each("log_comb")
def _log_comb(graph: Graph, n: Real, k: Real) -> Real:
    return graph.subtract(
        graph.subtract(_factln(graph, n), _factln(graph, k)), _factln(graph, graph.subtract(n, k))
    )


@on_each("log_density_poisson")
def _log_density_poisson(graph: Graph, x: Real, mean: Real) -> Real:
    return graph.subtract(
        graph.subtract(graph.multiply(x, graph.function("log", mean)), mean), _factln(graph, x)
    )


@builtin("posfun")
def _posfun(machine: Machine, x: Value, least: Value, penalty: Value) -> Value:
    """x, or below `least` the positive number least/(2 − x/least), for which `penalty` gains 0.01·(x − least)²."""
    if not isinstance(penalty, Cell):
        raise TemplateError("the third argument of posfun must be a variable; correct it")
    graph, floor = machine.graph, machine.real(least)

    def kept_positive(number: Real) -> Real:
        is_low, gap = graph.less(number, floor), graph.subtract(number, floor)
        gain = graph.select(is_low, graph.multiply(0.01, graph.multiply(gap, gap)), 0.0)
        machine.write(
            penalty.storage, penalty.index, graph.add(machine.real(penalty.storage[penalty.index]), gain)
        )
        return graph.select(
            is_low, graph.divide(floor, graph.subtract(2.0, graph.divide(number, floor))), number
        )

    return elementwise(machine, kept_positive, x)


@builtin("value")
def _value(machine: Machine, x: Value) -> Value:
    """ADMB cuts the derivative here. It is kept, so that the gradient is always that of the objective."""
    return copy_of(x, CONSTANT) if isinstance(x, Vector | Matrix) and _numbers(machine, x, 0) else x


def _numbers(machine: Machine, array: Value, least: int = 1) -> list[Real]:
    if not isinstance(array, Vector | Matrix):
        raise TemplateError(f"an array is needed here, not {described(array)}; correct it")
    if len(numbers := reals_of(machine, array)) < least:
        raise TemplateError(f"{described(array)} has too few elements for this; check its bounds")
    return numbers


def _vector(value: Value) -> Vector:
    if not isinstance(value, Vector):
        raise TemplateError(f"a vector is needed here, not {described(value)}; correct it")
    return value


@builtin("sum")
def _sum(machine: Machine, array: Value) -> Value:
    total = machine.graph.total(_numbers(machine, array, 0))
    return as_whole(total) if array.kind == WHOLE else total


@builtin("mean")
def _mean(machine: Machine, array: Value) -> Real:
    numbers = _numbers(machine, array, 0)
    return machine.graph.divide(machine.graph.total(numbers), float(len(numbers)))


@builtin("norm2", "sumsq")
def _norm2(machine: Machine, array: Value) -> Real:
    return machine.graph.total([machine.graph.multiply(x, x) for x in _numbers(machine, array, 0)])


@builtin("norm")
def _norm(machine: Machine, array: Value) -> Real:
    return machine.graph.function("sqrt", _norm2(machine, array))


@builtin("var")
def _variance(machine: Machine, array: Value) -> Real:
    """It divides by n, and not by n − 1."""
    graph, mean = machine.graph, _mean(machine, array)
    return graph.subtract(
        graph.divide(_norm2(machine, array), float(_size(machine, array))), graph.multiply(mean, mean)
    )


@builtin("std_dev")
def _standard_deviation(machine: Machine, array: Value) -> Real:
    return machine.graph.function("sqrt", _variance(machine, array))


@builtin("size_count")
def _size(machine: Machine, array: Value) -> int:
    return len(_numbers(machine, array, 0))


@builtin("regression")
def _regression(machine: Machine, observed: Value, predicted: Value) -> Real:
    """n/2·ln(mean squared residual)."""
    graph, n = machine.graph, float(_size(machine, observed))
    squares = _norm2(machine, binary(machine, "-", observed, predicted))
    return graph.multiply(n / 2, graph.function("log", graph.divide(squares, n)))


def _extreme(pick: Callable[[Graph, Real, Real], Real], machine: Machine, x: Value, y: Value = None) -> Value:
    """The greatest or least of an array, or of two numbers. Pairs are compared side by side, as in a tournament."""
    is_whole = getattr(x, "kind", None) == WHOLE or (type(x) is int and type(y) is int)
    numbers = _numbers(machine, x) if y is None else [machine.real(x), machine.real(y)]
    while len(numbers) > 1:
        pairs = zip(numbers[::2], numbers[1::2], strict=False)
        numbers = [pick(machine.graph, *pair) for pair in pairs] + numbers[len(numbers) // 2 * 2 :]
    return as_whole(numbers[0]) if is_whole else numbers[0]


builtin("max")(partial(_extreme, Graph.larger))
builtin("min")(partial(_extreme, Graph.smaller))


@builtin("first_difference")
def _first_difference(machine: Machine, vector: Value) -> Vector:
    numbers = _numbers(machine, _vector(vector), 2)
    return Vector(
        list(map(machine.graph.subtract, numbers[1:], numbers)), vector.first, max(vector.kind, CONSTANT)
    )


@builtin("sort")
def _sort(machine: Machine, vector: Value) -> Vector:
    graph, numbers = machine.graph, list(_numbers(machine, _vector(vector), 0))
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


builtin("trans")(transposed)


@builtin("column", "extract_column")
def _column(machine: Machine, matrix: Value, column: Value) -> Vector:
    index = machine.known_whole(column)
    machine.spend(len(as_matrix(matrix).rows))
    return Vector([at_index(row, index) for row in matrix.rows], matrix.first, matrix.kind)


@builtin("row", "extract_row")
def _row(machine: Machine, matrix: Value, row: Value) -> Any:
    machine.spend(len((chosen := as_matrix(matrix).row(machine.known_whole(row))).storage))
    return copy_of(chosen)


@builtin("diagonal", "extract_diagonal")
def _diagonal(machine: Machine, matrix: Value) -> Vector:
    machine.spend(len(as_matrix(matrix).rows))
    return Vector(
        [at_index(row, i) for i, row in enumerate(matrix.rows, matrix.first)], matrix.first, matrix.kind
    )


@builtin("trace")
def _trace(machine: Machine, matrix: Value) -> Value:
    return _sum(machine, _diagonal(machine, matrix))


@builtin("rowsum")
def _rowsum(machine: Machine, matrix: Value) -> Vector:
    return Vector([_sum(machine, row) for row in as_matrix(matrix).rows], matrix.first, matrix.kind)


@builtin("colsum")
def _colsum(machine: Machine, matrix: Value) -> Vector:
    return _rowsum(machine, transposed(machine, matrix))


@builtin("outer_prod")
def _outer_product(machine: Machine, left: Value, right: Value) -> Matrix:
    rows = [binary(machine, "*", x, _vector(right)) for x in _numbers(machine, _vector(left), 0)]
    return Matrix(rows, left.first, max(left.kind, right.kind, CONSTANT))


@builtin("identity_matrix")
def _identity(machine: Machine, first: Value, last: Value) -> Matrix:
    indices = range(machine.known_whole(first), machine.known_whole(last) + 1)
    machine.spend(max(indices.stop - indices.start, 0) ** 2)
    rows = [Vector([float(i == j) for j in indices], indices.start, CONSTANT) for i in indices]
    return Matrix(rows, indices.start, CONSTANT)


def _eliminated(
    machine: Machine, matrix: Value, beside: list[list[Real]]
) -> tuple[list[list[Real]], list[Real], Real]:
    """Gauss–Jordan elimination with row exchanges: A⁻¹ times `beside`, the pivots, and the sign of the exchanges."""
    graph, n = machine.graph, len(as_matrix(matrix).rows)
    if any(len(row.numbers()) != n for row in matrix.rows) or len(beside) != n:
        raise TemplateError(
            f"{described(matrix)} must be square, and match what it is solved for; correct it"
        )
    rows = [reals_of(machine, row) + extra for row, extra in zip(matrix.rows, beside, strict=True)]
    pivots, sign = [], 1.0
    for k in range(n):
        machine.spend(3 * n * len(rows[k]))
        for i in range(k + 1, n):
            swap = graph.less(graph.function("fabs", rows[k][k]), graph.function("fabs", rows[i][k]))
            choose = partial(graph.select, swap)
            rows[k], rows[i] = list(map(choose, rows[i], rows[k])), list(map(choose, rows[k], rows[i]))
            sign = choose(graph.negate(sign), sign)
        pivots.append(rows[k][k])
        rows[k] = [graph.divide(x, pivots[k]) for x in rows[k]]
        for i in set(range(n)) - {k}:
            rows[i] = [
                graph.subtract(x, graph.multiply(rows[i][k], y))
                for x, y in zip(rows[i], rows[k], strict=True)
            ]
    return [row[n:] for row in rows], pivots, sign


@builtin("inv")
def _inverse(machine: Machine, matrix: Value) -> Matrix:
    identity = _identity(machine, 1, len(as_matrix(matrix).rows))
    rows, kind = (
        _eliminated(machine, matrix, [row.storage for row in identity.rows])[0],
        max(matrix.kind, CONSTANT),
    )
    return Matrix([Vector(row, matrix.first, kind) for row in rows], matrix.first, kind)


@builtin("solve")
def _solve(machine: Machine, matrix: Value, vector: Value) -> Vector:
    rows = _eliminated(machine, matrix, [[x] for x in _numbers(machine, _vector(vector))])[0]
    return Vector([row[0] for row in rows], vector.first, max(matrix.kind, vector.kind, CONSTANT))


@builtin("det")
def _determinant(machine: Machine, matrix: Value) -> Real:
    _, pivots, product = _eliminated(machine, matrix, [[] for _ in as_matrix(matrix).rows])
    for pivot in pivots:
        product = machine.graph.multiply(product, pivot)
    return product


@builtin("ln_det")
def _log_determinant(machine: Machine, matrix: Value, _sign: Value = None) -> Real:
    graph, pivots = machine.graph, _eliminated(machine, matrix, [[] for _ in as_matrix(matrix).rows])[1]
    return graph.total([graph.function("log", graph.function("fabs", pivot)) for pivot in pivots])


@builtin("allocated")
def _is_allocated(machine: Machine, array: Value) -> int:
    return int(not isinstance(array, Vector | Matrix) or array.first <= array.last)


@builtin("isnan")
def _is_nan(machine: Machine, x: Value) -> Value:
    return binary(machine, "!=", machine.real(x), machine.real(x))


@builtin("str", "to_string")
def _as_text(machine: Machine, number: Value) -> str:
    return str(machine.known_whole(number))
