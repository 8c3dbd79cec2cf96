"""Writes the 2008 catch-age assessment of greater amberjack (SEDAR 15) in mcbe's documented model.

    python benchmarks/amberjack2008.py FOLDER

NOAA's .rdat has no CVs and no bounds, so those come from the report. Its template is a one-off, which mcbe
follows closely but not to the digit: see docs/agreement.md.
"""

import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from sedar66 import find_shared, import_quietly, write_from_command_line

_KEYS = {"L": "fleets.{}", "D": "fleets.{}_D", "U": "indices.{}"}


def _cv_edits(file: Path) -> str:
    """That template takes a CV as the standard deviation of the logarithm."""
    lines = []
    table = pd.read_csv(file, index_col="year")
    table.loc[1946, "cv.L.c.hal"] = 0.3  # Of a catch of 0, in the one year without fishing.
    for column, cvs in table.sort_index().items():
        _, kind, label = str(column).split(".", 2)
        key = _KEYS[kind].format(label.replace(".", "_"))
        lines.append(f'"{key}.cv" = {np.sqrt(np.expm1(cvs.dropna() ** 2)).tolist()}\n')
    return "".join(lines)


def write(folder: str | os.PathLike[str], shared: Path | None = None) -> Path:
    source = (shared or find_shared()) / "more_stocks" / "amberjack_2008"
    edits = _cv_edits(source / "cvs.csv") + Path(__file__).with_suffix(".toml").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "amberjack2008.toml")
        file.write_text(edits, encoding="utf-8")
        return import_quietly(source, folder, file, must_agree=False)


if __name__ == "__main__":
    write_from_command_line(write, __doc__)
