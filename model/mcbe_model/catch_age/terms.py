"""The terms of the objective."""

from mcbe_model.compiled.jit import formula
from mcbe_model.compiled.struct import Integers, Reals, Struct
from mcbe_model.vector import Vector

NO_TERM = -1


class Terms(Struct):
    value: Reals
    """Each term's value, before its multiplier."""
    multiplier_slot: Integers
    constant: Reals


@formula
def multiplier(terms: Terms, vector: Vector, term: int) -> float:
    """The objective's derivative in a term, where every adjoint starts."""
    return vector.value[terms.multiplier_slot[term]]
