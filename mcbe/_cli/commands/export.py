from pathlib import Path
from typing import Annotated

import typer

import mcbe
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
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replaces the file, or the tables of an earlier export.")
    ] = False,
) -> None:
    """Write the results for other tools: tidy CSV, NetCDF, BAM's .rdat or AGEPRO's .bsn."""
    from mcbe._ensemble.store.read import Store
    from mcbe._present.exports.export import format_of

    path = mcbe.export(store, output, format, trial=trial, limit=limit, msst=msst, overwrite=overwrite)
    print(f"Wrote {path}")
    if format_of(path, format) == "agepro":
        kept = Store(store).kept
        print(
            f"It has the numbers of fish at ages {int(kept['age'][0])}-{int(kept['age'][-1])} on 1 January "
            f"{int(kept['year'][-1]) + 1}. Give AGEPRO that first year, and:\n"
            f"[BOOTSTRAP]\n{kept.sizes['trial']}  1\n{path}"
        )
