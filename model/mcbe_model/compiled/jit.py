"""The decorators that set numba's options, once for all kernels."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

from mcbe_model.compiled.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Without numba's runtime a kernel cannot allocate, and pays for no reference counts. Without fast-math, NaN is
# noticed and sums keep their order, so results do not depend on what the compiler chose to inline.
OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": False, "no_cfunc_wrapper": True}


def entry(function: Function) -> Function:
    """A kernel that Python calls. It is cached, and runs without the GIL."""
    compiled = numba.njit(nogil=True, **OPTIONS)(function)
    if not numba.config.DISABLE_JIT:
        compiled._cache = KernelCache(function)
        # Called from a kernel with a constant, numba would compile another copy for that constant alone.
        template = compiled.get_call_template
        compiled.get_call_template = lambda kinds, named: template(
            tuple(map(numba.types.unliteral, kinds)), named
        )
    return compiled


def kernel(function: Function) -> Function:
    """A kernel that other kernels call. Called from Python, it runs uncompiled."""
    return register_jitable(forceinline=False, **OPTIONS)(function)


def formula(function: Function) -> Function:
    """A small kernel that is always inlined, so that its lanes stay in registers."""
    return register_jitable(forceinline=True, **OPTIONS)(function)
