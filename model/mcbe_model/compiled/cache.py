"""Keeps compiled code between runs, in a folder named by all that the code depends on.

numba's own cache notices an edit to a kernel's file, but not to a file that the kernel calls into.
"""

import hashlib
import logging
import os
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import caching
from numba.core.registry import cpu_target

logger = logging.getLogger("mcbe_model")


def source_digest(package: Path = Path(__file__).parents[1]) -> str:
    digest = hashlib.sha256()
    for name in sorted(source.relative_to(package).as_posix() for source in package.rglob("*.py")):
        digest.update(f"{name}\0{(package / name).read_text(encoding='utf-8')}\0".encode())
    return digest.hexdigest()


# Taken as the sources are imported, so that an edit during a run cannot give old code a new name.
SOURCE_DIGEST = source_digest()


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _private_temporary_folder() -> Path:
    """Loading a cache runs its code, so a folder that another user could fill will not do."""
    if not hasattr(os, "getuid"):
        return Path(tempfile.gettempdir(), "mcbe")  # Windows gives each user a temporary folder.
    folder = Path(tempfile.gettempdir(), f"mcbe-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    return folder if status.st_uid == os.getuid() and not status.st_mode & 0o077 else Path(tempfile.mkdtemp())


@cache
def cache_folder() -> Path:
    processor = cpu_target.target_context.codegen().magic_tuple()
    build = repr((SOURCE_DIGEST, numba.__version__, numba.config.BOUNDSCHECK, processor))
    name = hashlib.sha256(build.encode()).hexdigest()[:20]
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    folder = (Path(chosen, "mcbe") if chosen else platformdirs.user_cache_path("mcbe")) / name
    return folder if _is_writable(folder) else _private_temporary_folder() / name


class _Locator(caching._CacheLocator):
    def __init__(self, function: Any, file: str) -> None:
        self._py_file = file
        self._module = function.__module__

    @classmethod
    def from_function(cls, function: Any, file: str) -> "_Locator":
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(cache_folder())

    def get_source_stamp(self) -> str:
        return SOURCE_DIGEST

    def get_disambiguator(self) -> str:
        return self._module


class _Files(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class KernelCache(caching.FunctionCache):
    """A damaged or unwritable cache costs a compilation, and never the run."""

    _impl_class = _Files

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # numba's own method first loads its compiler and runtime: 0.4 s, and no kernel needs them to run.
            found = self._load_overload(signature, context)
        except Exception:
            found = None
            Path(self._cache_file._index_path).unlink(missing_ok=True)
        if found is None:
            logger.info("compiling %s", self._name)
        return found

    def save_overload(self, signature: Any, data: Any) -> None:
        try:
            super().save_overload(signature, data)
        except OSError as error:
            logger.debug("could not keep %s: %s", self._name, error)
