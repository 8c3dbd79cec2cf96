"""Imports an assessment from the files of another program."""

import os
from collections.abc import Callable
from pathlib import Path

from mcbe._errors import InputError, Problem
from mcbe._formats.asap.folder import is_asap
from mcbe._formats.lowestoft import LOWESTOFT, is_lowestoft
from mcbe._formats.text import Text, with_suffix
from mcbe._importers.asap.convert import import_asap
from mcbe._importers.aspic.convert import import_aspic
from mcbe._importers.aspic.inp import is_aspic
from mcbe._importers.bam.convert import import_bam
from mcbe._importers.imported import Imported
from mcbe._importers.template.convert import import_template
from mcbe._paths import as_path


def _first_lines(file: Path) -> list[str]:
    with file.open("rb") as opened:
        return opened.read(4096).decode("latin-1").splitlines()


def _importer_of(source: Path) -> Callable[[Path, Path, Path | None], Imported]:
    if source.suffix.lower() == ".tpl" and source.is_file():
        return import_template
    if is_aspic(source) or is_asap(source):
        return import_aspic if is_aspic(source) else import_asap
    has_only_template = source.is_dir() and with_suffix(source, ".tpl") and not _has_report_of_bam(source)
    return import_template if has_only_template else import_bam


def _has_report_of_bam(folder: Path) -> bool:
    reports = with_suffix(folder, ".rdat")
    return len(reports) == 1 and "t.series" in Text.read(reports[0]).content


def import_assessment(
    source: str | os.PathLike[str],
    folder: str | os.PathLike[str],
    edits: str | os.PathLike[str] | None = None,
    *,
    model: str | None = None,
) -> Imported:
    """Turn another program's run into an assessment, and compare the two.

    The folder is written even where the two differ. It is then marked, and every later command warns of it.

    Parameters
    ----------
    source
        A BAM folder, a lone .rdat, an ASAP 3 .dat or its folder, an ASPIC 5 input file, or an ADMB template's folder.
    folder
        A new folder.
    edits
        A TOML file that is laid over what was inferred.
    model
        "template" runs the folder's own ADMB template. That is the default only where nothing else can be imported.

    Returns
    -------
    Imported
        Its `agrees` says whether the two match, and its `problems` say what to edit.

    Examples
    --------
    >>> try:
    ...     imported = mcbe.import_assessment("my_bam_run", "my_stock")
    ... except mcbe.InputError as error:
    ...     print(error.problems[0].file)
    my_bam_run
    """
    source = as_path(source, "a folder or file to import")
    if not os.path.exists(source):  # noqa: PTH110 - Path.exists raises for a name that is too long
        fix = "give a BAM folder, an .rdat, an ASAP .dat, an ASPIC input file or a template's folder"
        raise InputError(Problem(str(source), "", f"no such file or folder; {fix}"))
    if source.is_file() and is_lowestoft(_first_lines(source)):
        raise InputError(Problem(str(source), "", LOWESTOFT))
    if model not in (None, "template"):
        raise InputError(
            f'the only model that can be asked for is "template", not "{model}"; or leave it out'
        )
    convert = import_template if model else _importer_of(source)
    if convert is import_bam and source.suffix.lower() == ".dat" and source.is_file():
        message = (
            "has neither ASAP's heading nor its closing -23456. If it is ASAP's, it is cut short, so copy it again; "
            "if it is BAM's, give the folder that holds it and its .rdat"
        )
        raise InputError(Problem(str(source), "", message))
    edits = None if edits is None else as_path(edits, "a TOML file")
    return convert(source, as_path(folder, "a new folder"), edits)
