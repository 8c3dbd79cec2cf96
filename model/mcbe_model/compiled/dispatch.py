"""What mcbe changes in numba's private classes. Only a numba that was tested with it gets these changes."""

import contextlib
import logging
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching
from numba.core.registry import cpu_target

from mcbe_model.compiled.cache import SOURCE_DIGEST, cache_folder

logger = logging.getLogger("mcbe_model")


@cache
def _folder() -> Path:
    return cache_folder(cpu_target.target_context.codegen().magic_tuple())


class _Locator(caching._CacheLocator):
    def __init__(self, function: Any, file: str) -> None:
        self._py_file = file
        self._module = function.__module__

    @classmethod
    def from_function(cls, function: Any, file: str) -> "_Locator":
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(_folder())

    def get_source_stamp(self) -> str:
        return SOURCE_DIGEST

    def get_disambiguator(self) -> str:
        return self._module


class _Files(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class KernelCache(caching.FunctionCache):
    """The cache of compiled kernels. If it is damaged or unwritable, that costs a compilation and never the run."""

    _impl_class = _Files

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # numba's own method first loads its compiler and runtime: 0.4 s, and no kernel needs them to run.
            found = self._load_overload(signature, context)
        except Exception:
            found = None
            with contextlib.suppress(OSError):
                Path(self._cache_file._index_path).unlink()
        if found is None:
            logger.info("compiling %s", self._name)
        return found

    def save_overload(self, signature: Any, data: Any) -> None:
        try:
            super().save_overload(signature, data)
        except OSError as error:
            logger.debug("could not keep %s: %s", self._name, error)


def tune(compiled: Any) -> None:
    """Gives a kernel that Python calls our cache, and one compilation for all constants of a type."""
    compiled._cache = KernelCache(compiled.py_func)
    # Called from a kernel with a constant, numba would compile another copy for that constant alone.
    template = compiled.get_call_template
    compiled.get_call_template = lambda kinds, named: template(
        tuple(map(numba.types.unliteral, kinds)), named
    )
