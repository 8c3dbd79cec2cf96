"""The bundled examples."""

import os
import re
from pathlib import Path

from mcbe._assessment.findings import suggestion
from mcbe._assessment.folders import write_new_files
from mcbe._errors import InputError

DEFAULT_EXAMPLE = "tilefish"


def example_folders() -> dict[str, Path]:
    tomls = (Path(__file__).parents[1] / "_examples").glob("*/assessment.toml")
    return {file.parent.name: file.parent for file in sorted(tomls)}


def init(folder: str | os.PathLike[str], example: str = DEFAULT_EXAMPLE, workbook: bool = False) -> Path:
    """Copy a bundled example into a folder, to be edited. No file is ever overwritten.

    Parameters
    ----------
    folder
        Where to write. It is made if it does not exist.
    example
        "tilefish", "sedar89" or "amberjack"; or "template", a small ADMB template with simulated data.
    workbook
        Write the tables as the sheets of one workbook, data.xlsx, in place of CSV files.

    Returns
    -------
    Path
        The folder.

    Examples
    --------
    >>> sorted(file.name for file in mcbe.init("my_stock", workbook=True).iterdir())
    ['assessment.toml', 'data.xlsx']
    """
    examples = example_folders()
    if example not in examples:
        raise InputError(f'"{example}" is not a bundled example; {suggestion(example, examples)}')
    files = sorted(file for file in examples[example].iterdir() if file.is_file())
    texts = {file.name: file.read_text(encoding="utf-8") for file in files}
    if workbook:
        texts = {_as_sheets(name): _as_sheets(text) for name, text in texts.items()}
    return write_new_files(texts, folder)


def _as_sheets(text: str) -> str:
    return re.sub(r"\b(\w+)\.csv\b", r"data.xlsx#\1", text)
