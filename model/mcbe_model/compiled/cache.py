"""Keeps compiled code between runs, in a folder named by all that the code depends on.

numba's own cache notices an edit to a kernel's file, but not to a file that the kernel calls into.
"""

import hashlib
import os
import tempfile
from pathlib import Path

import numba
import platformdirs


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
    """A temporary folder that no other user can fill, since loading a cache runs its code."""
    if not hasattr(os, "getuid"):
        return Path(tempfile.gettempdir(), "mcbe")  # Windows gives each user a temporary folder.
    folder = Path(tempfile.gettempdir(), f"mcbe-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    return folder if status.st_uid == os.getuid() and not status.st_mode & 0o077 else Path(tempfile.mkdtemp())


def cache_folder(processor: object) -> Path:
    build = repr((SOURCE_DIGEST, numba.__version__, numba.config.BOUNDSCHECK, processor))
    name = hashlib.sha256(build.encode()).hexdigest()[:20]
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    folder = (Path(chosen, "mcbe") if chosen else platformdirs.user_cache_path("mcbe")) / name
    return folder if _is_writable(folder) else _private_temporary_folder() / name
