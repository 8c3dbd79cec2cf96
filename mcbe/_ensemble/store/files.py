"""Replaces a store's files, so that no kill leaves half of one."""

import contextlib
import json
import uuid
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from mcbe._ensemble.store.format import METADATA_FILE, read_metadata
from mcbe._paths import patiently

PARTIAL = ".partial"
Content = bytes | Iterable[bytes]
"""A file's bytes, whole or in parts that are made as they are written."""


def partial_name(path: Path) -> Path:
    """A passing name for a file that is being written. It is short, since Windows limits a path to 260 characters."""
    return path.with_name(f"{path.name}.{uuid.uuid4().hex[:12]}{PARTIAL}")


def _rename(old: Path, new: Path) -> None:
    patiently(lambda: old.replace(new), new)


def remove(file: Path) -> None:
    patiently(lambda: file.unlink(missing_ok=True), file)


def replace_folder(folder: Path, new: Path) -> None:
    """Moves `new` to `folder`. What was there goes beside `new`, and comes back if the move fails."""
    old = new.with_name("old")
    try:
        if folder.exists():
            patiently(lambda: folder.replace(old), folder)
        _rename(new, folder)
    except BaseException:
        if old.exists() and not folder.exists():
            _rename(old, folder)
        raise


def write_file(path: Path, content: Content) -> None:
    if isinstance(content, bytes):
        path.write_bytes(content)
        return
    with path.open("wb") as file:
        file.writelines(content)


def replace_files(contents: Iterable[tuple[Path, Content]], check: Callable[[], None] = lambda: None) -> None:
    """Writes every file under a passing name and then, if `check` does not raise, renames them in order."""
    partials: dict[Path, Path] = {}
    try:
        for path, content in contents:
            partials[path] = partial_name(path)
            write_file(partials[path], content)
        check()
        for path, partial in partials.items():
            _rename(partial, path)
    except BaseException:
        for partial in partials.values():
            with contextlib.suppress(OSError):
                partial.unlink()
        raise


def write_metadata(folder: Path, document: dict[str, Any]) -> None:
    replace_files([(folder / METADATA_FILE, json.dumps(document, allow_nan=False).encode())])


@contextlib.contextmanager
def root_metadata(path: Path) -> Iterator[dict[str, Any]]:
    """The root's document, consolidated copy included, to change in one step."""
    document = read_metadata(path)
    yield document
    write_metadata(path, document)
