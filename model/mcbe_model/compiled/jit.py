"""The decorators that set numba's options, once for all kernels."""

import logging
from collections.abc import Callable
from importlib import import_module
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

UNTESTED_NUMBA = (0, 69)
"""The first version that pyproject.toml leaves out. conda or a site's modules may still bring it."""

# Without numba's runtime a kernel cannot allocate, and pays for no reference counts. Without fast-math, NaN is
# noticed and sums keep their order, so results do not depend on what the compiler chose to inline.
OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": False, "no_cfunc_wrapper": True}


def _tuner() -> Callable[[Any], None]:
    """A later numba may have changed its private classes, so it is left as it comes."""
    if tuple(map(int, numba.__version__.split(".")[:2])) < UNTESTED_NUMBA:
        return import_module("mcbe_model.compiled.dispatch").tune
    logging.getLogger("mcbe_model").warning(
        "mcbe has not been tested with numba %s, so it compiles the model at every start. "
        'To avoid that wait: pip install "numba<%d.%d"',
        numba.__version__,
        *UNTESTED_NUMBA,
    )
    return lambda _: None


_tune = _tuner()


def entry(function: Function) -> Function:
    """A kernel that Python calls. It is cached, and runs without the GIL."""
    compiled = numba.njit(nogil=True, **OPTIONS)(function)
    if not numba.config.DISABLE_JIT:
        _tune(compiled)
    return compiled


def kernel(function: Function) -> Function:
    """A kernel that other kernels call. Called from Python, it runs uncompiled."""
    return register_jitable(forceinline=False, **OPTIONS)(function)


def formula(function: Function) -> Function:
    """A small kernel that is always inlined, so that its lanes stay in registers."""
    return register_jitable(forceinline=True, **OPTIONS)(function)
