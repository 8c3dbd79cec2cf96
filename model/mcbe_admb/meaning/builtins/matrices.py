"""The functions of matrices."""

from functools import partial
from typing import Any

from mcbe_admb.errors import TemplateError
from mcbe_admb.meaning.arithmetic import as_matrix, binary, reals_of, transposed
from mcbe_admb.meaning.arrays import at_index
from mcbe_admb.meaning.builtins.summaries import as_vector, numbers_of, total
from mcbe_admb.meaning.builtins.table import builtin
from mcbe_admb.meaning.machine import Machine
from mcbe_admb.meaning.values import (
    CONSTANT,
    Matrix,
    Value,
    Vector,
    copy_of,
    described,
)
from mcbe_admb.tape.graph import Real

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


@builtin("diagonal")
def _diagonal(machine: Machine, matrix: Value) -> Vector:
    machine.spend(len(as_matrix(matrix).rows))
    return Vector(
        [at_index(row, i) for i, row in enumerate(matrix.rows, matrix.first)], matrix.first, matrix.kind
    )


@builtin("rowsum")
def _rowsum(machine: Machine, matrix: Value) -> Vector:
    return Vector([total(machine, row) for row in as_matrix(matrix).rows], matrix.first, matrix.kind)


@builtin("colsum")
def _colsum(machine: Machine, matrix: Value) -> Vector:
    return _rowsum(machine, transposed(machine, matrix))


@builtin("outer_prod")
def _outer_product(machine: Machine, left: Value, right: Value) -> Matrix:
    rows = [binary(machine, "*", x, as_vector(right)) for x in numbers_of(machine, as_vector(left), 0)]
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
    rows = _eliminated(machine, matrix, [[x] for x in numbers_of(machine, as_vector(vector))])[0]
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
