"""Writes the 2014 assessment of South Atlantic gag as published, with its ensemble and its projections.

python benchmarks/gag2014.py FOLDER
"""

import os
from pathlib import Path

from sedar66 import find_shared, import_quietly, write_from_command_line


def write(folder: str | os.PathLike[str], shared: Path | None = None) -> Path:
    source = (shared or find_shared()) / "more_stocks" / "gag_2014"
    return import_quietly(source, folder, Path(__file__).with_suffix(".toml"))


if __name__ == "__main__":
    write_from_command_line(write, __doc__)
