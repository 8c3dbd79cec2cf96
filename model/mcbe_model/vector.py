"""The flat vector from which the kernels read every number: data, fixed inputs and parameters."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from mcbe_model.compiled.jit import formula, kernel
from mcbe_model.compiled.lanes import padded
from mcbe_model.compiled.struct import Integers, Integers2, Reals, Struct


class Vector(Struct):
    """Every input and parameter, in one flat array. A slot is a position in it.

    `adjoint` gathers the objective's derivative with respect to each slot.
    """

    value: Reals
    adjoint: Reals


@kernel
def set_parameters(vector: Vector, slots: Integers, parameters: Reals) -> None:
    for i in range(len(slots)):
        vector.value[slots[i]], vector.adjoint[slots[i]] = parameters[i], 0.0


@kernel
def read_gradient(vector: Vector, slots: Integers, gradient: Reals) -> None:
    for i in range(len(slots)):
        gradient[i] = vector.adjoint[slots[i]]


@formula
def slot_mean(vector: Vector, start: int, stop: int) -> float:
    summed = 0.0
    for slot in range(start, stop):
        summed += vector.value[slot]
    return summed / (stop - start) if stop - start > 1 else summed


@formula
def slot_mean_adjoint(vector: Vector, start: int, stop: int, d_mean: float) -> None:
    d_each = d_mean / (stop - start) if stop - start > 1 else d_mean
    for slot in range(start, stop):
        vector.adjoint[slot] += d_each


@formula
def slot_variance(vector: Vector, start: int, stop: int) -> float:
    """The sample variance of a range of slots, with the divisor n − 1."""
    mean, squares = slot_mean(vector, start, stop), 0.0
    for slot in range(start, stop):
        squares += (vector.value[slot] - mean) * (vector.value[slot] - mean)
    return squares / (stop - start - 1)


@formula
def slot_variance_adjoint(vector: Vector, start: int, stop: int, d_variance: float) -> None:
    mean, scale = slot_mean(vector, start, stop), 2.0 * d_variance / (stop - start - 1)
    for slot in range(start, stop):
        vector.adjoint[slot] += scale * (vector.value[slot] - mean)


class SlotMeans(Struct):
    """Many means of ranges of slots. Most ranges are one slot, and those are listed apart for speed."""

    value: Reals
    single: Integers
    """The places in `value` of the ranges that are one slot."""
    single_slot: Integers
    others: Integers2
    """The place, the first slot, and the one after the last."""

    @classmethod
    def of(cls, ranges: Sequence[range], empty: float) -> Self:
        """The means of these ranges. An empty range has the value `empty`."""
        single = [i for i, slots in enumerate(ranges) if len(slots) == 1]
        return cls(
            value=np.full(padded(len(ranges)), empty),
            single=single,
            single_slot=[ranges[i].start for i in single],
            others=[(i, slots.start, slots.stop) for i, slots in enumerate(ranges) if len(slots) > 1],
        )


@kernel
def slot_means(means: SlotMeans, vector: Vector) -> None:
    for k in range(len(means.single)):
        means.value[means.single[k]] = vector.value[means.single_slot[k]]
    for k in range(len(means.others)):
        means.value[means.others[k, 0]] = slot_mean(vector, means.others[k, 1], means.others[k, 2])


@kernel
def slot_means_adjoint(means: SlotMeans, vector: Vector, d_means: Reals) -> None:
    for k in range(len(means.single)):
        vector.adjoint[means.single_slot[k]] += d_means[means.single[k]]
    for k in range(len(means.others)):
        slot_mean_adjoint(vector, means.others[k, 1], means.others[k, 2], d_means[means.others[k, 0]])
