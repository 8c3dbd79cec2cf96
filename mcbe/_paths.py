"""The paths that users give."""

import contextlib
import errno
import os
from collections.abc import Iterator
from pathlib import Path

from mcbe._errors import InputError, Problem

_FAULTS_OF_THE_PATH = {
    **dict.fromkeys([errno.EACCES, errno.EPERM], "close it in other programs, or choose another place"),
    **dict.fromkeys([errno.EEXIST, errno.ENOTDIR], "a file stands where a folder must; choose another place"),
    **dict.fromkeys([errno.EROFS, errno.ENOENT], "choose another place"),
    **dict.fromkeys([errno.ENAMETOOLONG, errno.EINVAL], "choose a shorter, plainer name"),
}


def as_path(given: object, what: str) -> Path:
    """Expands ~, which neither Python nor the shells of Windows do."""
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"give the path of {what}, not an object of type {type(given).__name__}")
    return Path(os.path.expanduser(given))  # noqa: PTH111 - Path.expanduser raises for a name such as ~old


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """A place that cannot be written is bad input. A full or failing disk is not."""
    try:
        yield
    except OSError as error:
        if error.errno not in _FAULTS_OF_THE_PATH:
            raise
        message = f"cannot write here ({error.strerror}); {_FAULTS_OF_THE_PATH[error.errno]}"
        raise InputError(Problem(str(path), "", message)) from None
