"""One writer at a time."""

import contextlib
import shutil
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import filelock

from mcbe._errors import InputError, McbeError, Problem
from mcbe._paths import writing

_TOKEN_FILE = ".claim"


def beside(store: Path, suffix: str) -> Path:
    """A hidden neighbour of the store, so on the same file system. Only the lock's holder may touch it."""
    return store.with_name(f".{store.name}.mcbe-{suffix}")


@contextlib.contextmanager
def locked(store: Path) -> Iterator[None]:
    """Holds the store's lock, which the operating system frees if this process dies."""
    lock = filelock.FileLock(beside(store, "lock"), blocking=False)
    try:
        with writing(store):
            store.parent.mkdir(parents=True, exist_ok=True)
            lock.acquire()
    except filelock.Timeout:
        message = "another run is writing this store; wait for it, stop it, or choose another store"
        raise InputError(Problem(str(store), "", message)) from None
    try:
        yield
    finally:
        lock.release()


@contextlib.contextmanager
def scratch(store: Path) -> Iterator[Path]:
    """An empty folder in which to build what is then renamed into place. It needs the lock."""
    folder = beside(store, "scratch")
    shutil.rmtree(folder, ignore_errors=True)  # A killed run's.
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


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
    """It needs the lock."""
    claim = Claim(store, uuid.uuid4().hex)
    try:
        (store / _TOKEN_FILE).write_text(claim.token, encoding="ascii")
        yield claim
    finally:
        (store / _TOKEN_FILE).unlink(missing_ok=True)
