"""Imports an assessment from the files of another program."""

import os

from mcbe._errors import InputError, Problem
from mcbe._importers.aspic.convert import import_aspic
from mcbe._importers.aspic.inp import is_aspic
from mcbe._importers.bam.convert import import_bam
from mcbe._importers.imported import Imported
from mcbe._paths import as_path


def import_assessment(
    source: str | os.PathLike[str],
    folder: str | os.PathLike[str],
    edits: str | os.PathLike[str] | None = None,
) -> Imported:
    """Writes `source`, a BAM folder, a lone .rdat or an ASPIC 5 input file, to `folder` as an assessment.

    `edits` is a TOML file that is laid over what was inferred. BAM's results are compared with mcbe's, and
    the folder is written even where they differ: the result's `agrees` says whether they do, and its
    `problems` what to edit.
    """
    source = as_path(source, "a folder or file to import")
    if not os.path.exists(source):  # noqa: PTH110 - Path.exists raises for a name that is too long
        fix = "give a BAM folder, an .rdat or an ASPIC input file"
        raise InputError(Problem(str(source), "", f"no such file or folder; {fix}"))
    convert = import_aspic if is_aspic(source) else import_bam
    edits = None if edits is None else as_path(edits, "a TOML file")
    return convert(source, as_path(folder, "a new folder"), edits)
