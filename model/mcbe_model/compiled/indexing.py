"""Reads and writes an array by lanes."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin
from numba.np.arrayobj import make_array

from mcbe_model.compiled.lanes import LANES, POSITION, VECTOR, WIDTH, as_vector


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, index = signature.args[:2]
    array = make_array(kind)(context, builder, arguments[0])
    shape = cgutils.unpack_tuple(builder, array.shape)
    *rows, position = cgutils.unpack_tuple(builder, arguments[1]) if kind.ndim > 1 else [arguments[1]]
    indices = [context.cast(builder, row, index[axis], types.int64) for axis, row in enumerate(rows)]
    if context.enable_boundscheck:
        for axis, last in enumerate([*indices, builder.add(position, position.type(WIDTH - 1))]):
            cgutils.do_boundscheck(context, builder, last, shape[axis], axis)
    first = cgutils.get_item_pointer(context, builder, kind, array, [*indices, position], wraparound=False)
    return builder.bitcast(first, ir.VectorType(first.type.pointee, WIDTH).as_pointer())


def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    vector = builder.load(_address(context, builder, signature, arguments), align=4)
    return vector if vector.type == VECTOR else builder.fpext(vector, VECTOR)


def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address = _address(context, builder, signature, arguments)
    vector, stored = as_vector(context, builder, arguments[2], signature.args[2]), address.type.pointee
    builder.store(vector if stored == VECTOR else builder.fptrunc(vector, stored), address, align=4)
    return context.get_dummy_value()


def _index_by_lanes(function: Any, access: Any, returns: types.Type) -> None:
    class Template(AbstractTemplate):
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            array, index = arguments[:2]
            parts = tuple(index) if isinstance(index, types.BaseTuple) else (index,)
            is_contiguous = isinstance(array, types.Array) and array.layout == "C"
            return returns(*arguments) if is_contiguous and parts[array.ndim - 1 :] == (POSITION,) else None

        def get_impl_key(self, signature: Any) -> Any:
            return access

    infer_global(function)(Template)
    lower_builtin(access, types.VarArg(types.Any))(access)


_index_by_lanes(operator.getitem, _load, LANES)
_index_by_lanes(operator.setitem, _store, types.none)
