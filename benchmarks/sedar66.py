"""Writes the SEDAR 66 tilefish assessment as published, ensemble included. It is the standard workload.

    python benchmarks/sedar66.py FOLDER

NOAA's files carry recreational landings that were revised after the report. This imports them, and puts back
the report's landings with the CVs that its ensemble bootstrapped them by.
"""

import argparse
import os
import sys
import warnings
from collections.abc import Callable
from pathlib import Path

import pandas as pd

import mcbe

FLEETS = {"cHL": "handline", "cLL": "longline", "rGN": "recreational"}
_REVISED = "rGN"


def find_shared() -> Path:
    """The folder with NOAA's assessments (stocks/) and the reports' tables (published/)."""
    nearby = [parent / "shared" for parent in Path(__file__).resolve().parents]
    for folder in [Path(os.environ["MCBE_SHARED"])] if "MCBE_SHARED" in os.environ else nearby:
        if (folder / "stocks").is_dir():
            return folder
    raise mcbe.InputError("NOAA's assessments are missing: set MCBE_SHARED to the folder that holds stocks/")


def import_quietly(
    source: Path, folder: str | os.PathLike[str], edits: Path, must_agree: bool = True
) -> Path:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*bootstrap_cv", mcbe.AssessmentWarning)
        imported = mcbe.import_assessment(source, folder, edits)
    if must_agree and not imported.agrees:
        raise mcbe.McbeError(
            "\n".join([f"the import of {source.name} differs from BAM:", *imported.problems])
        )
    return imported.folder


def write(folder: str | os.PathLike[str], shared: Path | None = None) -> Path:
    shared = shared or find_shared()
    published = shared / "published" / "tilefish_2021"
    landings, cvs = (
        pd.read_csv(published / name, index_col="year")
        for name in ("landings.csv", "landings_bootstrap_cv.csv")
    )
    folder = import_quietly(shared / "stocks" / "tilefish", folder, Path(__file__).with_suffix(".toml"))

    table = pd.read_csv(folder / "landings.csv")
    for fleet, name in FLEETS.items():
        rows = table["fleet"] == fleet
        table.loc[rows, "bootstrap_cv"] = table["year"].map(cvs[f"{name}_cv"])
        if fleet == _REVISED:
            table.loc[rows, "observed"] = table["year"].map(landings[f"{name}_klb_gutted"])
    table.to_csv(folder / "landings.csv", index=False, lineterminator="\n")
    return folder


def write_from_command_line(write: Callable[[str], Path], description: str | None) -> None:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", help="the folder to write")
    try:
        print(f"Wrote {write(parser.parse_args().folder)}.")
    except mcbe.McbeError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, mcbe.InputError) else 1)


if __name__ == "__main__":
    write_from_command_line(write, __doc__)
