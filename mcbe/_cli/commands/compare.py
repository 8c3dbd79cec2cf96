from pathlib import Path
from typing import Annotated

import typer

import mcbe
from mcbe._cli import options, reading


def command(
    stores: Annotated[
        list[Path], typer.Argument(help="Stores of ensembles, or assessments, which are then fitted.")
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Also writes a page, with figures.")
    ] = None,
    files: reading.Files = None,
    json: reading.Json = False,
    limit: reading.Limit = None,
    msst: reading.Msst = None,
    workers: options.Workers = None,
    processes: options.Processes = None,
    scheduler: options.Scheduler = None,
    cluster: options.Cluster = None,
) -> None:
    """Compare the status and benchmarks of several stores or assessments."""
    from mcbe._present.comparison import comparison_table
    from mcbe._present.render.json import print_json, rows_by_label
    from mcbe._present.render.terminal import as_text

    table = mcbe.compare(
        stores,
        output,
        files=files,
        limit=limit,
        msst=msst,
        workers=workers,
        processes=processes,
        scheduler=scheduler,
        cluster=cluster,
    )
    if json:
        print_json(rows_by_label(table))
    else:
        notes = [
            f"{label}: no trial was kept; `mcbe summary` says why."
            for label in table.index
            if "kept" in table and table.at[label, "kept"] == 0
        ]
        print(as_text([comparison_table(table), *notes]))
