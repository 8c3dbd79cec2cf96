"""Reads and writes an array: by lanes, and one number at a time without numba's allowance for negative indices."""

import operator
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from mcbe_model.compiled.lanes import LANES, POSITION, VECTOR, WIDTH, as_vector


def _address(context: Any, builder: Any, signature: Any, arguments: Any, width: int) -> Any:
    kind, index = signature.args[:2]
    part = partial(context.data_model_manager[kind].get, builder, arguments[0])
    is_tuple = isinstance(index, types.BaseTuple)
    given = (
        zip(cgutils.unpack_tuple(builder, arguments[1]), index, strict=True)
        if is_tuple
        else [(arguments[1], index)]
    )
    indices = [at if of == POSITION else context.cast(builder, at, of, types.int64) for at, of in given]
    shape = (
        cgutils.unpack_tuple(builder, part("shape")) if kind.ndim > 1 or context.enable_boundscheck else []
    )
    if context.enable_boundscheck:
        for axis, last in enumerate([*indices[:-1], builder.add(indices[-1], indices[-1].type(width - 1))]):
            cgutils.do_boundscheck(context, builder, last, shape[axis], axis)
    offset = indices[0]
    for length, at in zip(shape[1:], indices[1:], strict=True):
        offset = builder.add(builder.mul(offset, length), at)
    first = builder.gep(part("data"), [offset])
    return (
        builder.bitcast(first, ir.VectorType(first.type.pointee, width).as_pointer()) if width > 1 else first
    )


def _of_its_type(builder: Any, access: Any, array: types.Array) -> Any:
    """Tells LLVM that storing a float changes no integer, so that it reads an index once for a whole loop."""
    add = builder.module.add_metadata
    kind = add([str(array.dtype), add(["mcbe arrays"]), ir.IntType(64)(0)])
    access.set_metadata("tbaa", add([kind, kind, ir.IntType(64)(0)]))
    return access


def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address = _address(context, builder, signature, arguments, WIDTH)
    vector = _of_its_type(builder, builder.load(address, align=4), signature.args[0])
    return vector if vector.type == VECTOR else builder.fpext(vector, VECTOR)


def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address = _address(context, builder, signature, arguments, WIDTH)
    vector, stored = as_vector(context, builder, arguments[2], signature.args[2]), address.type.pointee
    store = builder.store(vector if stored == VECTOR else builder.fptrunc(vector, stored), address, align=4)
    _of_its_type(builder, store, signature.args[0])
    return context.get_dummy_value()


def _load_number(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address = _address(context, builder, signature, arguments, 1)
    return _of_its_type(builder, builder.load(address), signature.args[0])


def _store_number(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array, _, kind = signature.args
    number = context.cast(builder, arguments[2], kind, array.dtype)
    _of_its_type(builder, builder.store(number, _address(context, builder, signature, arguments, 1)), array)
    return context.get_dummy_value()


def number_access(function: Any, kinds: tuple[types.Type, ...]) -> Any:
    """The code for `function` if it reads or writes one number of an array; else None."""
    if function not in (operator.getitem, operator.setitem) or not isinstance(kinds[0], types.Array):
        return None
    array, index = kinds[:2]
    parts = tuple(index) if isinstance(index, types.BaseTuple) else (index,)
    is_one = len(parts) == array.ndim and all(isinstance(part, types.Integer) for part in parts)
    if not is_one or array.layout != "C" or not isinstance(array.dtype, types.Number):
        return None
    return _load_number if function is operator.getitem else _store_number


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
