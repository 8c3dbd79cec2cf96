"""Dense algebra on padded rows. It stands in for BLAS, whose sums depend on its build and its threads."""

import math

from mcbe_model.compiled.jit import formula, kernel
from mcbe_model.compiled.lanes import WIDTH, fma, lanes, spread, total
from mcbe_model.compiled.struct import Reals, Reals2, Singles2


@formula
def dot(x: Reals, y: Reals, length: int) -> float:
    """The dot product Σ x·y. Four sums take turns, so that none waits for its last addition."""
    a = b = c = d = spread(0.0)
    for i in lanes(length):
        a, b, c, d = b, c, d, fma(x[i], y[i], a)
    return total((a + b) + (c + d))


@formula
def add_multiple(target: Reals, multiple: float, x: Reals, length: int) -> None:
    for i in lanes(length):
        target[i] = fma(multiple, x[i], target[i])


@formula
def assign(target: Reals, x: Reals) -> None:
    for i in lanes(len(target)):
        target[i] = x[i]


@formula
def fill(target: Reals, number: float) -> None:
    for i in lanes(len(target)):
        target[i] = number


@kernel
def symmetrise(matrix: Reals2) -> None:
    """Averages the matrix with its transpose. What is not finite becomes 0."""
    for i in range(len(matrix)):
        for j in range(i + 1):
            mean = 0.5 * (matrix[i, j] + matrix[j, i])
            matrix[i, j] = matrix[j, i] = mean if math.isfinite(mean) else 0.0


@kernel
def symmetric_product(matrix: Reals2 | Singles2, x: Reals, result: Reals) -> None:
    """Sets `result` to matrix·x, for a symmetric matrix.

    It reads the lower triangle alone, four rows at a time, so that their sums run side by side.
    """
    n = len(matrix)
    fill(result, 0.0)
    for first in range(0, n, 4):
        second, third, fourth = min(first + 1, n - 1), min(first + 2, n - 1), min(first + 3, n - 1)
        xa, xb, xc, xd = x[first], x[first + 1], x[first + 2], x[first + 3]  # 0 in the padding.
        a = b = c = d = spread(0.0)
        diagonal = first - first % WIDTH
        for j in lanes(diagonal):
            xj, ma, mb, mc, md = (
                x[j],
                matrix[first, j],
                matrix[second, j],
                matrix[third, j],
                matrix[fourth, j],
            )
            a, b, c, d = fma(ma, xj, a), fma(mb, xj, b), fma(mc, xj, c), fma(md, xj, d)
            result[j] = fma(ma, xa, fma(mb, xb, fma(mc, xc, fma(md, xd, result[j]))))
        for j in lanes(diagonal + 1, diagonal):
            xj = x[j]
            a, b = fma(matrix[first, j], xj, a), fma(matrix[second, j], xj, b)
            c, d = fma(matrix[third, j], xj, c), fma(matrix[fourth, j], xj, d)
        result[first], result[second], result[third], result[fourth] = total(a), total(b), total(c), total(d)


@kernel
def cholesky(matrix: Reals2, shift: float, factor: Reals2) -> bool:
    """The lower factor of matrix + shift·I; False if that is not positive definite."""
    for i in range(len(matrix)):
        fill(factor[i], 0.0)
    for j in range(len(matrix)):
        pivot = matrix[j, j] + shift - dot(factor[j], factor[j], j)
        if not pivot > 0:
            return False
        root = math.sqrt(pivot)
        for i in range(j + 1, len(matrix)):
            factor[i, j] = (matrix[i, j] - dot(factor[i], factor[j], j)) / root
        factor[j, j] = root
    return True


@kernel
def invert_from_cholesky(factor: Reals2, inverse: Reals2, scratch: Reals) -> None:
    """Inverts a matrix from its Cholesky factor: (L·Lᵀ)⁻¹ = L⁻ᵀ·L⁻¹. The factor is overwritten by L⁻¹."""
    n = len(factor)
    for i in range(n):
        fill(scratch, 0.0)
        scratch[i] = 1.0 / factor[i, i]
        for k in range(i):
            add_multiple(scratch, -factor[i, k] / factor[i, i], factor[k], k + 1)
        assign(factor[i], scratch)
    for i in range(n):
        fill(inverse[i], 0.0)
        for k in range(i, n):
            add_multiple(inverse[i], factor[k, i], factor[k], i + 1)
    for i in range(n):
        for j in range(i):
            inverse[j, i] = inverse[i, j]
