"""Named arrays and numbers that reach a kernel as one pointer.

numba passes a tuple of arrays field by field, which is slow to compile and to call. A `Struct` keeps a table
of its arrays' addresses and shapes, and a kernel reads only the entries that it uses.
"""

import dataclasses
import functools
from typing import Annotated, Any, ClassVar, Self, dataclass_transform, get_type_hints

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, lower_getattr_generic, models, register_model, unbox

# Lanes index these arrays in ways that numpy's type stubs do not know, so to a type checker they are Any.
Reals = Annotated[Any, types.float64[::1]]
Reals2 = Annotated[Any, types.float64[:, ::1]]
Reals3 = Annotated[Any, types.float64[:, :, ::1]]
Singles2 = Annotated[Any, types.float32[:, ::1]]
Singles3 = Annotated[Any, types.float32[:, :, ::1]]
Integers = Annotated[Any, types.int64[::1]]
Integers2 = Annotated[Any, types.int64[:, ::1]]

_WORDS = 4
"""In the table for each field: an address and up to three lengths, or a number."""
_WORD = ir.IntType(64)
_ALIGNMENT = 64


class StructType(types.Type):
    def __init__(self, name: str, fields: dict[str, types.Type]) -> None:
        super().__init__(name)
        self.fields = fields


def _aligned_copy(values: Any, kind: types.Array) -> np.ndarray:
    """Vector loads are slower where they straddle two cache lines."""
    source = np.asarray(values, dtype=str(kind.dtype))
    if source.size == 0:
        source = source.reshape(source.shape + (0,) * (kind.ndim - source.ndim))
    if source.ndim != kind.ndim:
        raise TypeError(f"expected {kind.ndim} dimensions, not {source.ndim}")
    memory = np.empty(source.nbytes + _ALIGNMENT, dtype=np.uint8)
    start = -memory.ctypes.data % _ALIGNMENT
    copy = memory[start : start + source.nbytes].view(source.dtype).reshape(source.shape)
    copy[...] = source
    return copy


def _numba_type(hint: Any) -> types.Type:
    if hint in (int, bool, float):
        return types.float64 if hint is float else types.int64
    return hint._numba_type_ if isinstance(hint, type) and issubclass(hint, Struct) else hint.__metadata__[0]


@dataclass_transform(frozen_default=True, kw_only_default=True)
class Struct:
    """Subclasses are frozen dataclasses that own copies of their arrays. `copy.deepcopy` gives a new workspace."""

    _numba_type_: ClassVar[StructType]
    _address: ClassVar[int]

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)(cls)
        hints = get_type_hints(cls, include_extras=True)
        fields = {name: _numba_type(hint) for name, hint in hints.items() if not name.startswith("_")}
        cls._numba_type_ = StructType(f"{cls.__module__}.{cls.__name__}", fields)

    def __post_init__(self) -> None:
        fields = self._numba_type_.fields
        table = np.zeros((len(fields), _WORDS), dtype=np.int64)
        for row, (name, kind) in zip(table, fields.items(), strict=True):
            value = getattr(self, name)
            if isinstance(kind, types.Array):
                array = vars(self)[name] = _aligned_copy(value, kind)
                row[: 1 + array.ndim] = array.ctypes.data, *array.shape
            elif isinstance(kind, StructType):
                row[0] = value._address
            else:
                row.view(str(kind))[0] = value
        vars(self).update(_table=table, _address=table.ctypes.data)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._numba_type_.fields}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def replace(self, **changes: Any) -> Self:
        return type(self)(**self.__getstate__() | changes)


@register_model(StructType)
class _StructModel(models.PrimitiveModel):
    def __init__(self, manager: Any, struct: StructType) -> None:
        super().__init__(manager, struct, _WORD.as_pointer())


@unbox(StructType)
def _unbox_struct(struct: StructType, instance: Any, c: Any) -> NativeValue:
    address = c.pyapi.object_getattr_string(instance, "_address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    c.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _StructFields(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> types.Type | None:
        return struct.fields.get(name)


def built_from(context: Any, builder: Any, kind: types.Type, parts: dict[str, Any]) -> Any:
    """A value of a numba type, from its parts. numba's own helpers go through memory, which is slow to compile."""
    model = context.data_model_manager[kind]
    whole = model.get_value_type()(None)
    for name, part in parts.items():
        whole = model.set(builder, whole, part, name)
    return whole


@lower_getattr_generic(StructType)
def _read_field(context: Any, builder: Any, struct: StructType, table: Any, name: str) -> Any:
    def word(offset: int, as_type: ir.Type) -> Any:
        address = builder.gep(table, [_WORD(_WORDS * list(struct.fields).index(name) + offset)])
        value = builder.load(builder.bitcast(address, as_type.as_pointer()))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))  # Lets it move out of loops.
        return value

    kind = struct.fields[name]
    if not isinstance(kind, types.Array):
        return word(0, context.get_value_type(kind))
    shape = [word(1 + axis, _WORD) for axis in range(kind.ndim)]
    strides = [_WORD(kind.dtype.bitwidth // 8)]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    parts = {
        "data": word(0, context.get_data_type(kind.dtype).as_pointer()),
        "nitems": functools.reduce(builder.mul, shape),
        "itemsize": strides[-1],
        "shape": cgutils.pack_array(builder, shape),
        "strides": cgutils.pack_array(builder, strides),
    }
    return built_from(context, builder, kind, parts)
