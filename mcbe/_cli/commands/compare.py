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
    from mcbe._present.comparison import comparison_table
    from mcbe._present.render.json import print_json, rows_by_label
    from mcbe._present.render.terminal import as_text

    table = mcbe.compare(stores, output, files=files, limit=limit, msst=msst)
    if json:
        print_json(rows_by_label(table))
    else:
        notes = [
            f"{label}: no trial was kept; `mcbe summary` says why."
            for label in table.index[table["kept"] == 0]
        ]
        print(as_text([comparison_table(table), *notes]))
