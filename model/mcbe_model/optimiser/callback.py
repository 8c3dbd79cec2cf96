"""Calls an objective by its address, so that the optimiser is compiled once and apart from any model."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
from numba import types
from numba.extending import intrinsic, overload

from mcbe_model.compiled.jit import OPTIONS
from mcbe_model.compiled.struct import Reals, Struct

_ARRAY = types.float64[::1]


class Callback(Struct):
    function: int
    model: int


def callback(objective: Any, model: Struct) -> Callback:
    """`objective(model, parameters, gradient)` is an entry kernel that returns the value."""
    address = 0
    if not numba.config.DISABLE_JIT:
        signature = (model._numba_type_, _ARRAY, _ARRAY)
        objective.compile(signature)
        compiled = objective.overloads[signature]
        address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    made = Callback(function=address, model=model._address)
    vars(made)["_bound"] = partial(objective, model)  # Also keeps the model's memory alive.
    return made


def call(objective: Callback, parameters: Reals, gradient: Reals) -> float:
    return vars(objective)["_bound"](parameters, gradient)


@intrinsic
def _call_address(typing: Any, function: Any, model: Any, parameters: Any, gradient: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kinds, convention = (types.voidptr, _ARRAY, _ARRAY), context.call_conv
        callee = builder.inttoptr(
            arguments[0], convention.get_function_type(types.float64, kinds).as_pointer()
        )
        struct = builder.inttoptr(arguments[1], context.get_value_type(types.voidptr))
        status, value = convention.call_function(
            builder, callee, types.float64, kinds, [struct, *arguments[2:]]
        )
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)
        return value

    return types.float64(types.int64, types.int64, _ARRAY, _ARRAY), generate


@overload(call, jit_options=OPTIONS, strict=False)
def _compiled_call(objective: Any, parameters: Any, gradient: Any) -> Callable[..., float]:
    return lambda objective, parameters, gradient: _call_address(
        objective.function, objective.model, parameters, gradient
    )
