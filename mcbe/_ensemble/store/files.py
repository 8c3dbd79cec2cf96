"""Replaces a store's files, so that no kill leaves half of one."""

import contextlib
import json
import uuid
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from mcbe._ensemble.store.format import METADATA_FILE, read_metadata

PARTIAL = ".partial"


def partial_name(path: Path) -> Path:
    return path.with_name(f"{path.name}.{uuid.uuid4().hex}{PARTIAL}")


def replace_files(contents: Iterable[tuple[Path, bytes]], check: Callable[[], None] = lambda: None) -> None:
    """Writes every file under a passing name and then, if `check` does not raise, renames them in order."""
    partials: dict[Path, Path] = {}
    try:
        for path, content in contents:
            partials[path] = partial_name(path)
            partials[path].write_bytes(content)
        check()
        for path, partial in partials.items():
            partial.replace(path)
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
