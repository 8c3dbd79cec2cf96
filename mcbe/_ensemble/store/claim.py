"""One writer at a time."""

import contextlib
import errno
import shutil
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import filelock

from mcbe._ensemble.store.files import remove
from mcbe._errors import InputError, McbeError, Problem
from mcbe._paths import writing

_TOKEN_FILE = ".claim"
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP)
"""The errors of a file system without locks, such as Lustre with `noflock`, or NFS without its lock service."""


def beside(store: Path, suffix: str) -> Path:
    """A hidden neighbour of the store, so on the same file system. Only the lock's holder may touch it."""
    return store.with_name(f".{store.name}.mcbe-{suffix}")


def _take_system_lock(store: Path) -> filelock.BaseFileLock | None:
    """Takes the system's lock on a store, which is freed if this process dies. None if it has no such locks."""
    lock = filelock.FileLock(beside(store, "lock"), blocking=False, fallback_to_soft=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        message = "another run is writing this store; wait for it, stop it, or choose another store"
        raise InputError(Problem(str(store), "", message)) from None
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        return None
    return lock


def _take_marker(store: Path) -> filelock.BaseFileLock:
    """Takes a lock file that names its holder. A dead holder loses it, but only to a process on the same machine."""
    lock = filelock.SoftFileLock(beside(store, "holder"), blocking=False)
    for _ in range(2):  # The first try may only clear a dead holder's file.
        with contextlib.suppress(filelock.Timeout):
            lock.acquire()
            return lock
    message = (
        "another run is writing this store, or was killed on another machine. This file system has no locks "
        f"that would tell which. If no run is under way, delete {lock.lock_file}"
    )
    raise InputError(Problem(str(store), "", message))


@contextlib.contextmanager
def locked(store: Path) -> Iterator[None]:
    """Holds the store's lock, or refuses if another run does."""
    with writing(store):
        store.parent.mkdir(parents=True, exist_ok=True)
        lock = _take_system_lock(store) or _take_marker(store)
    try:
        yield
    finally:
        lock.release()


@contextlib.contextmanager
def scratch(store: Path) -> Iterator[Path]:
    """An empty folder in which to build what is then renamed into place. It needs the lock."""
    parent = beside(store, "scratch")
    shutil.rmtree(parent, ignore_errors=True)  # A killed run's.
    folder = parent / uuid.uuid4().hex[:6]  # On Windows, what another program has open is still there.
    folder.mkdir(parents=True)
    try:
        yield folder
    finally:
        shutil.rmtree(parent, ignore_errors=True)


@dataclass(frozen=True)
class Claim:
    """A run's right to write trials.

    Workers can outlive a killed driver and its lock. They check this before writing, so they cannot
    disturb a later run.
    """

    store: Path
    token: str

    def check(self) -> None:
        try:
            held = (self.store / _TOKEN_FILE).read_text(encoding="ascii") == self.token
        except FileNotFoundError:
            held = False
        if not held:
            raise McbeError(
                f"this run's claim is not in {self.store}. Every worker must see the store at that path, so "
                "put it on a shared file system; and no other run may take it over"
            )


@contextlib.contextmanager
def claimed(store: Path) -> Iterator[Claim]:
    """Holds the right to write a store's rows within the block. It needs the lock."""
    claim = Claim(store, uuid.uuid4().hex)
    try:
        (store / _TOKEN_FILE).write_text(claim.token, encoding="ascii")
        yield claim
    finally:
        remove(store / _TOKEN_FILE)
