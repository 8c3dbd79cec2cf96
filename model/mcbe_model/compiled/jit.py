"""The decorators that set numba's options, once for all kernels."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

UNTESTED_NUMBA = (0, 69)
"""The first version that pyproject.toml leaves out. conda or a site's modules may still bring it."""

# Without numba's runtime a kernel cannot allocate, and pays for no reference counts. Without fast-math, NaN is
# noticed and sums keep their order, so results do not depend on what the compiler chose to inline.
OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": False, "no_cfunc_wrapper": True}


IS_TUNED = tuple(map(int, numba.__version__.split(".")[:2])) < UNTESTED_NUMBA and not numba.config.DISABLE_JIT
"""A later numba may have changed its private classes, so it is left as it comes."""

if IS_TUNED:
    from mcbe_model.compiled import dispatch, inner
elif not numba.config.DISABLE_JIT:
    logging.getLogger("mcbe_model").warning(
        "mcbe has not been tested with numba %s, so it compiles the model at every start. "
        'To avoid that wait: pip install "numba<%d.%d"',
        numba.__version__,
        *UNTESTED_NUMBA,
    )


def entry(function: Function) -> Function:
    """A kernel that Python calls. It is cached, and runs without the GIL."""
    if not IS_TUNED:
        return numba.njit(nogil=True, **OPTIONS)(function)
    compiled = numba.njit(nogil=True, pipeline_class=inner.EntryCompiler, **OPTIONS)(function)
    dispatch.tune(compiled)
    return compiled


def _inner(function: Function, options: dict[str, Any]) -> Function:
    if not IS_TUNED:
        return register_jitable(**options)(function)
    inner.register(function, options)
    return function


def kernel(function: Function) -> Function:
    """A kernel that other kernels call, with no keywords. Called from Python, it runs uncompiled."""
    return _inner(function, OPTIONS | {"forceinline": False})


def formula(function: Function) -> Function:
    """A small kernel that is always inlined, so that its lanes stay in registers."""
    return _inner(function, OPTIONS | {"forceinline": True})
