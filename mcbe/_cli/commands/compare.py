from pathlib import Path
from typing import Annotated

import typer

import mcbe
from mcbe._cli import reading


def command(
    stores: Annotated[list[Path], typer.Argument(help="The stores of the ensembles.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Also writes a page, with a figure.")
    ] = None,
    files: reading.Files = None,
    json: reading.Json = False,
    limit: reading.Limit = None,
    msst: reading.Msst = None,
) -> None:
    """Compare the status and benchmarks of several stores."""
    from mcbe._cli.status import print_blocks
    from mcbe._present.render.terminal import print_json
    from mcbe._present.summary import plain_rows
    from mcbe._results.analysis.comparison import shown_comparison

    table = mcbe.compare(stores, output, files=files, limit=limit, msst=msst)
    if json:
        print_json(plain_rows(table))
    else:
        notes = [
            f"{label}: no trial was kept; `mcbe summary` says why."
            for label in table.index[table["kept"] == 0]
        ]
        print_blocks([shown_comparison(table), "± is one Monte Carlo standard error.", *notes])
