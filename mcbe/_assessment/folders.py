"""Writes a set of files without ever replacing one."""

import os
from collections.abc import Mapping
from pathlib import Path

from mcbe._assessment.findings import listed
from mcbe._assessment.tables.workbook import packed
from mcbe._errors import InputError, Problem
from mcbe._paths import as_path, writing


def write_new_files(files: Mapping[str, str], folder: str | os.PathLike[str]) -> Path:
    """Writes all the files or none. A table that is named as a sheet goes into its workbook."""
    folder = as_path(folder, "a new folder")
    with writing(folder):
        _write_all(packed(files), folder)
    return folder


def _write_all(files: Mapping[str, bytes], folder: Path) -> None:
    if blocking := [path for path in (folder, *folder.parents) if path.is_file()]:
        raise InputError(Problem(str(blocking[0]), "", "is a file; give the name of a new folder"))
    if taken := [name for name in files if os.path.lexists(folder / name)]:
        message = f"already holds {listed(taken)}, and nothing is overwritten; give a new folder"
        raise InputError(Problem(str(folder), "", message))
    written = []
    try:
        for name, data in files.items():
            path = folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                written.append(path)
                file.write(data)
    except BaseException:
        for path in written:
            path.unlink()
        raise
