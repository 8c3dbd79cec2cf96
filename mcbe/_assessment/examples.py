"""The bundled examples."""

import os
from pathlib import Path

from mcbe._assessment.findings import suggestion
from mcbe._assessment.folders import write_new_files
from mcbe._errors import InputError

DEFAULT_EXAMPLE = "tilefish"


def example_folders() -> dict[str, Path]:
    found = (Path(__file__).parents[1] / "_examples").glob("*/assessment.toml")
    return {file.parent.name: file.parent for file in sorted(found)}


def init(folder: str | os.PathLike[str], example: str = DEFAULT_EXAMPLE) -> Path:
    """Copies a bundled example into `folder`, to be edited, and returns that folder. Overwrites nothing."""
    examples = example_folders()
    if example not in examples:
        raise InputError(f'"{example}" is not a bundled example; {suggestion(example, examples)}')
    files = sorted(file for file in examples[example].iterdir() if file.is_file())
    return write_new_files({file.name: file.read_text(encoding="utf-8") for file in files}, folder)
