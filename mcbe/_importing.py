"""Imports an assessment from the files of another program."""

import os
from pathlib import Path

from mcbe._bam.convert import import_bam
from mcbe._errors import InputError, Problem
from mcbe._imported import Imported


def import_assessment(
    source: str | os.PathLike[str],
    folder: str | os.PathLike[str],
    edits: str | os.PathLike[str] | None = None,
) -> Imported:
    """Writes `source`, a BAM folder or a lone .rdat, to `folder` as an assessment, and compares the two.

    `edits` is a TOML file that is laid over what was inferred. The folder is written even where results
    differ: the result's `agrees` says whether they do, and its `problems` what to edit.
    """
    source = Path(source).expanduser()
    if not os.path.exists(source):  # noqa: PTH110 - Path.exists raises for a name that is too long
        raise InputError(Problem(str(source), "", "no such file or folder; give a BAM folder or an .rdat"))
    return import_bam(source, Path(folder).expanduser(), None if edits is None else Path(edits).expanduser())
