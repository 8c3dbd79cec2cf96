"""Writes a set of files without ever replacing one."""

import os
from collections.abc import Mapping
from pathlib import Path

from mcbe._assessment.findings import listed
from mcbe._errors import InputError, Problem
from mcbe._paths import as_path, writing


def write_new_files(files: Mapping[str, str], folder: str | os.PathLike[str]) -> Path:
    """Writes all the files or none."""
    folder = as_path(folder, "a new folder")
    with writing(folder):
        _write_all(files, folder)
    return folder


def _write_all(files: Mapping[str, str], folder: Path) -> None:
    if blocking := [path for path in (folder, *folder.parents) if path.is_file()]:
        raise InputError(Problem(str(blocking[0]), "", "is a file; give the name of a new folder"))
    if taken := [name for name in files if os.path.lexists(folder / name)]:
        message = f"already holds {listed(taken)}, and nothing is overwritten; give a new folder"
        raise InputError(Problem(str(folder), "", message))
    written = []
    try:
        for name, text in files.items():
            path = folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("x", encoding="utf-8", newline="\n") as file:
                written.append(path)
                file.write(text)
    except BaseException:
        for path in written:
            path.unlink()
        raise
