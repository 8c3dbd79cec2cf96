"""Explicit vector arithmetic: eight numbers at a time.

    for a in lanes(n_ages):
        z[y, a] = m[a] + f * selectivity[a]

`a` stands for eight neighbouring ages, and arithmetic on what it indexes compiles to vector instructions.
LLVM's own vectoriser leaves loops as short as these to its scalar remainder. The last axis of an array must
be `padded`. Uncompiled, `a` is a slice and numpy does the same sums.
"""

import operator
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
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
def _next_position(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    counter, stop = cgutils.unpack_tuple(builder, arguments[0], 2)
    position = builder.load(counter)
    builder.store(builder.add(position, _INDEX(WIDTH), flags=["nsw"]), counter)
    return cgutils.make_anonymous_struct(builder, (position, builder.icmp_signed("<", position, stop)))


def lanes(stop: int, start: int = 0) -> Iterator[Any]:
    """Steps through `start` to `stop`, eight at a time."""
    return map(lanes_at, range(start, stop, WIDTH))


@type_callable(lanes)
def _type_lanes(context: Any) -> Any:
    return lambda stop, start=None: _Positions()


@lower_builtin(lanes, types.VarArg(types.Integer))
def _first_position(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    pairs = zip(arguments, signature.args, strict=True)
    stop, start, *_ = *(context.cast(builder, value, kind, types.int64) for value, kind in pairs), _INDEX(0)
    return cgutils.make_anonymous_struct(builder, (cgutils.alloca_once_value(builder, start), stop))


def lanes_at(first: int) -> Any:
    """The eight places from `first` on."""
    return slice(first, first + WIDTH)


type_callable(lanes_at)(lambda context: lambda first: POSITION)
lower_builtin(lanes_at, types.Integer)(
    lambda context, builder, signature, arguments: context.cast(
        builder, *arguments, *signature.args, types.int64
    )
)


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


def highest(x: Lanes) -> float:
    return x.max()


def larger(x: Lanes, y: Lanes) -> Lanes:
    """The larger of x and y in each lane; y where either is NaN, as also in `smaller`."""
    return np.where(x > y, x, y)


def smaller(x: Lanes, y: Lanes) -> Lanes:
    return np.where(x < y, x, y)


def first_few(x: Lanes, count: int) -> Lanes:
    """The first few lanes as they are, and 0 in the others."""
    return np.where(np.arange(WIDTH) < count, x, 0.0)


def is_all(condition: Any) -> bool:
    return bool(np.all(condition))


def moved_up(before: Lanes, x: Lanes) -> Lanes:
    """The numbers moved up by one lane. The last of `before` fills the first."""
    return np.append(before[-1], x[:-1])


def moved_down(x: Lanes, after: Lanes) -> Lanes:
    return np.append(x[1:], after[0])


def evens(x: Lanes, y: Lanes) -> Lanes:
    """Every other number of x and then of y."""
    return np.append(x, y)[::2]


def odds(x: Lanes, y: Lanes) -> Lanes:
    return np.append(x, y)[1::2]


def _picks(first: int, step: int = 1) -> Callable[..., Any]:
    places = _LANE_NUMBERS(list(range(first, first + WIDTH * step, step)))
    return lambda builder, x, y: builder.shuffle_vector(x, y, places)


def _choose(comparison: str, builder: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.fcmp_ordered(comparison, x, y), x, y)


def _across_lanes(combine: Callable[..., Any], builder: Any, vector: Any) -> Any:
    while vector.type.count > 1:
        half = vector.type.count // 2
        picks = ir.VectorType(ir.IntType(32), half)
        low, high = (
            builder.shuffle_vector(vector, vector, picks(list(range(i, i + half)))) for i in (0, half)
        )
        vector = combine(builder, low, high)
    return builder.extract_element(vector, ir.IntType(32)(0))


def _keep_first(builder: Any, x: Any, count: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", VECTOR(list(range(WIDTH))), count), x, VECTOR(0.0))


def _is_all_set(builder: Any, mask: Any) -> Any:
    bits = ir.IntType(WIDTH)
    return builder.icmp_unsigned("==", builder.bitcast(mask, bits), bits(-1))


instruction(spread, lambda builder, x: x)
instruction(fma, lambda builder, x, y, z: call_llvm(builder, "fmuladd", x, y, z))
instruction(where, ir.IRBuilder.select)
instruction(magnitude, lambda builder, x: call_llvm(builder, "fabs", x))
instruction(larger, partial(_choose, ">"))
instruction(smaller, partial(_choose, "<"))
instruction(total, partial(_across_lanes, ir.IRBuilder.fadd), types.float64)
instruction(highest, partial(_across_lanes, partial(_choose, ">")), types.float64)
instruction(first_few, _keep_first)
instruction(is_all, _is_all_set, types.boolean)
instruction(moved_up, _picks(WIDTH - 1))
instruction(moved_down, _picks(1))
instruction(evens, _picks(0, 2))
instruction(odds, _picks(1, 2))
