import re
from pathlib import Path
from typing import Annotated

import typer

from mcbe._cli import reading


def command(
    store: reading.Store,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="PATH", help="A new file; for csv, a new folder.")
    ],
    format: Annotated[
        str | None,
        typer.Option(
            metavar="csv|netcdf|rdat|agepro",
            help="By default, by PATH's ending (.nc, .rdat, .bsn), or else csv.",
        ),
    ] = None,
    trial: Annotated[
        int | None, typer.Option(metavar="N", help="For rdat, this trial in place of the base fit.")
    ] = None,
    limit: reading.Limit = None,
    msst: reading.Msst = None,
    year: Annotated[
        str | None,
        typer.Option(
            metavar="next|last", help="For agepro, whose 1 January. By default, as [agepro] says, or next."
        ),
    ] = None,
    recruits: Annotated[
        str | None,
        typer.Option(
            metavar="curve|estimated|FIRST-LAST",
            help="For agepro, the first age: the curve's, the fit's, or the geometric mean of these years.",
        ),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replaces the file, or the tables of an earlier export.")
    ] = False,
) -> None:
    """Write the results for other tools: tidy CSV, NetCDF, BAM's .rdat or AGEPRO's .bsn."""
    from mcbe._present.exports.export import exported

    span = re.fullmatch(r"(\d+)[-:](\d+)", recruits or "")
    choices = {"year": year, "recruits": [int(span[1]), int(span[2])] if span else recruits}
    agepro = {key: choice for key, choice in choices.items() if choice is not None}
    path, instructions = exported(store, output, format, trial, limit, msst, agepro, overwrite)
    print(f"Wrote {path}\n{instructions}".rstrip())
