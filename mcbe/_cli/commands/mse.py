"""mcbe mse"""

from pathlib import Path
from typing import Annotated

import typer

import mcbe
from mcbe._cli import options, reading
from mcbe._cli.commands.run import saying_how_to_resume


def command(
    store: reading.Store,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="STORE", help="The closed loop's own store.")
    ],
    procedures: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A TOML file with [mse]. By default, the assessment's, or a few usual ones."
        ),
    ] = None,
    replicates: Annotated[int | None, typer.Option(metavar="N", help="By default, 200.")] = None,
    years: Annotated[int | None, typer.Option(metavar="N", help="By default, 30.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="S", help="By default, the ensemble's.")] = None,
    json: Annotated[
        bool, typer.Option("--json", help="Print a JSON list with a row for each metric.")
    ] = False,
    page: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also writes a page with figures: .html, .docx or .qmd."),
    ] = None,
    files: reading.Files = None,
    extract: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Writes out the loop's assessment that --at names.")
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(metavar="SCENARIO,PROCEDURE,REPLICATE,YEAR", help="The year is the last of its data."),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replaces an earlier closed loop.")] = False,
    workers: options.Workers = None,
    processes: options.Processes = None,
    scheduler: options.Scheduler = None,
    cluster: options.Cluster = None,
) -> None:
    """Test management procedures in a closed loop, with the assessment inside."""
    from mcbe._present.loop import loop_parts, metric_rows
    from mcbe._present.parts import heading
    from mcbe._present.render.json import print_json
    from mcbe._present.render.terminal import as_text

    with saying_how_to_resume():
        loop = mcbe.mse(
            store,
            output,
            procedures,
            replicates=replicates,
            years=years,
            seed=seed,
            page=page,
            files=files,
            extract=extract,
            at=at.split(",") if at else None,
            overwrite=overwrite,
            workers=workers,
            processes=processes,
            scheduler=scheduler,
            cluster=cluster,
        )
    if json:
        print_json(metric_rows(loop).to_dict("records"))
    else:
        print(as_text([heading(loop.attrs), *loop_parts(loop)]))
