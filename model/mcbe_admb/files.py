"""The files that a template may read: those in its own folder, and no others."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path, PurePosixPath

from mcbe_admb.errors import LimitError, Place, TemplateError
from mcbe_admb.limits import MAX_FILE_BYTES, MAX_FILES

Finder = Callable[[str], tuple[str, str] | None]
"""Given a name as a template spells it, the file's true name and its text; or None if there is no such file."""


def _matching(name: str, names: Iterable[str]) -> str | None:
    """The name itself, or else the one that differs only in letter case, as Windows allows."""
    alike = sorted(other for other in names if other.casefold() == name.casefold())
    return name if name in alike else next(iter(alike), None)


def in_memory(texts: Mapping[str, str]) -> Finder:
    def find(name: str) -> tuple[str, str] | None:
        true_name = _matching(name, texts)
        return None if true_name is None else (true_name, texts[true_name])

    return find


def in_folder(folder: Path) -> Finder:
    def find(name: str) -> tuple[str, str] | None:
        path = folder
        for part in name.split("/"):
            entry = _matching(part, (entry.name for entry in path.iterdir())) if path.is_dir() else None
            if entry is None:
                return None
            path /= entry
            if not Path(os.path.realpath(path)).is_relative_to(os.path.realpath(folder)):
                raise TemplateError(
                    f'"{name}" is a link out of the template\'s folder; copy the file into it'
                )
        if not path.is_file():
            return None
        if path.stat().st_size > MAX_FILE_BYTES:
            raise LimitError(f"is larger than the limit of {MAX_FILE_BYTES:,} bytes", Place(name))
        return path.relative_to(folder).as_posix(), _decoded(path.read_bytes())

    return find


def _decoded(data: bytes) -> str:
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("latin-1")
    return text.replace("\r\n", "\n").replace("\r", "\n")


class Files:
    """Reads a template's files, and keeps in `texts` all that it has read."""

    def __init__(self, find: Finder) -> None:
        self._find = find
        self.texts: dict[str, str] = {}

    def look_for(self, name: str) -> tuple[str, str] | None:
        path = PurePosixPath(name.replace("\\", "/"))
        if path.is_absolute() or ".." in path.parts or ":" in name or not path.parts:
            raise TemplateError(f'"{name}" is outside the template\'s folder; move it there, and name it so')
        file = in_memory(self.texts)(str(path)) or self._find(str(path))
        if file is not None:
            self.texts[file[0]] = file[1]
            if len(self.texts) > MAX_FILES:
                raise LimitError(f"the template reads more than the limit of {MAX_FILES} files")
        return file

    def read(self, name: str) -> tuple[str, str]:
        if (file := self.look_for(name)) is None:
            raise TemplateError(f'there is no file "{name}" in the template\'s folder; copy it there')
        return file
