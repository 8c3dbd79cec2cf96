"""The paths that users give, and the ways in which a system refuses them."""

import contextlib
import errno
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from mcbe._errors import InputError, Problem
from mcbe._progress import stage

Result = TypeVar("Result")

_OPEN_FILES_ARE_HELD = os.name == "nt"
_PATIENCE_SECONDS = 60.0
_FAULTS_OF_THE_PATH = {
    **dict.fromkeys([errno.EACCES, errno.EPERM], "close it in other programs, or choose another place"),
    **dict.fromkeys([errno.EEXIST, errno.ENOTDIR], "a file stands where a folder must; choose another place"),
    **dict.fromkeys([errno.EROFS, errno.ENOENT], "choose another place"),
    **dict.fromkeys([errno.ENAMETOOLONG, errno.EINVAL], "choose a shorter, plainer name"),
}


def as_path(given: object, what: str) -> Path:
    """A user's path, with ~ expanded, which neither Python nor the shells of Windows do."""
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"give the path of {what}, not an object of type {type(given).__name__}")
    return Path(os.path.expanduser(given))  # noqa: PTH111 - Path.expanduser raises for a name such as ~old


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Reports a place that cannot be written, within the block, as bad input. A full or failing disk is not."""
    try:
        yield
    except OSError as error:
        if error.errno not in _FAULTS_OF_THE_PATH:
            raise
        message = f"cannot write here ({error.strerror}); {_FAULTS_OF_THE_PATH[error.errno]}"
        raise InputError(Problem(str(path), "", message)) from None


def patiently(action: Callable[[], Result], path: Path) -> Result:
    """Does something to a file, and tries again if it is busy.

    Windows refuses to rename or remove what another program has open, and to open what is being replaced.

    A reader, a virus scanner or a backup soon lets go, so `action` on `path` is tried again for a while.
    """
    try:
        return action()
    except PermissionError:
        if not _OPEN_FILES_ARE_HELD:
            raise
    started = time.monotonic()
    with stage(f"Waiting for another program to close {path}"):
        while True:
            waited = time.monotonic() - started
            time.sleep(min(0.001 + waited / 100, 0.05))
            try:
                return action()
            except PermissionError as error:
                if waited > _PATIENCE_SECONDS:
                    error.add_note(f"Close {path} in other programs, or check that you may use it.")
                    raise
