"""The flat vector from which the kernels read every number: data, fixed inputs and parameters."""

from mcbe_model.compiled.jit import formula
from mcbe_model.compiled.struct import Reals, Struct


class Vector(Struct):
    """A slot is a position in it. `adjoint` gathers the objective's derivative with respect to each slot."""

    value: Reals
    adjoint: Reals


@formula
def slot_mean(vector: Vector, start: int, stop: int) -> float:
    if stop - start == 1:
        return vector.value[start]
    summed = 0.0
    for slot in range(start, stop):
        summed += vector.value[slot]
    return summed / max(stop - start, 1)


@formula
def slot_mean_adjoint(vector: Vector, start: int, stop: int, d_mean: float) -> None:
    if stop - start == 1:
        vector.adjoint[start] += d_mean
        return
    for slot in range(start, stop):
        vector.adjoint[slot] += d_mean / (stop - start)


@formula
def slot_variance(vector: Vector, start: int, stop: int) -> float:
    """With the divisor n − 1."""
    mean, squares = slot_mean(vector, start, stop), 0.0
    for slot in range(start, stop):
        squares += (vector.value[slot] - mean) * (vector.value[slot] - mean)
    return squares / (stop - start - 1)


@formula
def slot_variance_adjoint(vector: Vector, start: int, stop: int, d_variance: float) -> None:
    mean, scale = slot_mean(vector, start, stop), 2.0 * d_variance / (stop - start - 1)
    for slot in range(start, stop):
        vector.adjoint[slot] += scale * (vector.value[slot] - mean)
