"""Explicit vector arithmetic: eight numbers at a time.

    for a in lanes(n_ages):
        z[y, a] = m[a] + f * selectivity[a]

`a` stands for eight neighbouring ages, and arithmetic on what it indexes compiles to vector instructions.
LLVM's own vectoriser leaves loops as short as these to its scalar remainder. The last axis of an array must
be `padded`. Uncompiled, `a` is a slice and numpy does the same sums.
"""

import operator
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 8
Lanes = Any
"""Eight floats in compiled code; a numpy array of them in Python."""

VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(64)
_LANE_NUMBERS = ir.VectorType(ir.IntType(32), WIDTH)


def padded(length: int) -> int:
    return -(-length // WIDTH) * WIDTH


class _Register(types.Type):
    """A value that LLVM holds as it is."""

    def __init__(self, name: str) -> None:
        super().__init__(name)


LANES, _MASK, POSITION = _Register("lanes"), _Register("lane_mask"), _Register("lane_position")


@register_model(_Register)
class _RegisterModel(models.PrimitiveModel):
    def __init__(self, manager: Any, register: _Register) -> None:
        held = {LANES: VECTOR, _MASK: ir.VectorType(ir.IntType(1), WIDTH), POSITION: _INDEX}
        super().__init__(manager, register, held[register])


class _Positions(types.SimpleIteratorType):
    def __init__(self) -> None:
        super().__init__("lane_positions", POSITION)


@register_model(_Positions)
class _PositionsModel(models.StructModel):
    def __init__(self, manager: Any, positions: _Positions) -> None:
        super().__init__(
            manager, positions, [("next", types.EphemeralPointer(types.int64)), ("stop", types.int64)]
        )


@lower_builtin("iternext", _Positions)
@iternext_impl(RefType.UNTRACKED)
def _next_position(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    positions = context.make_helper(builder, signature.args[0], arguments[0])
    position = builder.load(positions.next)
    result.set_valid(builder.icmp_signed("<", position, positions.stop))
    result.yield_(position)
    builder.store(builder.add(position, _INDEX(WIDTH), flags=["nsw"]), positions.next)


def lanes(stop: int, start: int = 0) -> Iterator[Any]:
    """Steps through `start` to `stop`, eight at a time."""
    return (slice(first, first + WIDTH) for first in range(start, stop, WIDTH))


@type_callable(lanes)
def _type_lanes(context: Any) -> Any:
    return lambda stop, start=None: _Positions()


@lower_builtin(lanes, types.VarArg(types.Integer))
def _first_position(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    pairs = zip(arguments, signature.args, strict=True)
    stop, start, *_ = *(context.cast(builder, value, kind, types.int64) for value, kind in pairs), _INDEX(0)
    positions = context.make_helper(builder, signature.return_type)
    positions.next, positions.stop = cgutils.alloca_once_value(builder, start), stop
    return positions._getvalue()


def as_vector(context: Any, builder: Any, value: Any, kind: types.Type) -> Any:
    """Copies a number to every lane; lanes and masks pass as they are."""
    if isinstance(kind, _Register):
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(VECTOR(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _LANE_NUMBERS([0] * WIDTH))


def instruction(function: Any, build: Callable[..., Any], returns: types.Type = LANES) -> None:
    """Compiles `function` of lanes to what `build(builder, *vectors)` emits. Numbers among them are spread."""
    is_operator = getattr(operator, function.__name__, None) is function

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return build(builder, *(as_vector(context, builder, value, kind) for value, kind in pairs))

    class Template(AbstractTemplate):
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            if is_operator and LANES not in arguments:
                return None
            if all(isinstance(kind, _Register | types.Number) for kind in arguments):
                return returns(*arguments)
            return None

        def get_impl_key(self, signature: Any) -> Any:
            return generate

    infer_global(function, types.Function(Template))
    lower_builtin(generate, types.VarArg(types.Any))(generate)


def call_llvm(builder: Any, name: str, *vectors: Any) -> Any:
    kind = ir.FunctionType(VECTOR, [VECTOR] * len(vectors))
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64"), vectors
    )


for _name, _build in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    instruction(getattr(operator, _name), getattr(ir.IRBuilder, _build))
    instruction(getattr(operator, f"i{_name}"), getattr(ir.IRBuilder, _build))
instruction(operator.neg, ir.IRBuilder.fneg)
instruction(operator.lt, lambda builder, x, y: builder.fcmp_ordered("<", x, y), _MASK)
instruction(operator.gt, lambda builder, x, y: builder.fcmp_ordered(">", x, y), _MASK)


def spread(number: float) -> Lanes:
    return np.full(WIDTH, number, dtype=float)


def fma(x: Lanes, y: Lanes, z: Lanes) -> Lanes:
    """x·y + z, in one instruction where the processor has it."""
    return x * y + z


def where(condition: Any, x: Lanes, y: Lanes) -> Lanes:
    return np.where(condition, x, y)


def magnitude(x: Lanes) -> Lanes:
    return np.abs(x)


def total(x: Lanes) -> float:
    return x.sum()


def moved_up(before: Lanes, x: Lanes) -> Lanes:
    """Each number goes to the next lane, and the last of `before` fills the first."""
    return np.append(before[-1], x[:-1])


def moved_down(x: Lanes, after: Lanes) -> Lanes:
    return np.append(x[1:], after[0])


def _window(first: int) -> Callable[..., Any]:
    return lambda builder, x, y: builder.shuffle_vector(
        x, y, _LANE_NUMBERS(list(range(first, first + WIDTH)))
    )


def _add_lanes(builder: Any, vector: Any) -> Any:
    while vector.type.count > 1:
        half = vector.type.count // 2
        picks = ir.VectorType(ir.IntType(32), half)
        low, high = (
            builder.shuffle_vector(vector, vector, picks(list(range(i, i + half)))) for i in (0, half)
        )
        vector = builder.fadd(low, high)
    return builder.extract_element(vector, ir.IntType(32)(0))


instruction(spread, lambda builder, x: x)
instruction(fma, lambda builder, x, y, z: call_llvm(builder, "fmuladd", x, y, z))
instruction(where, ir.IRBuilder.select)
instruction(magnitude, lambda builder, x: call_llvm(builder, "fabs", x))
instruction(total, _add_lanes, types.float64)
instruction(moved_up, _window(WIDTH - 1))
instruction(moved_down, _window(1))
