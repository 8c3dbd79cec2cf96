"""mcbe bridge"""

from pathlib import Path
from typing import Annotated

import typer

import mcbe
from mcbe._cli import options, reading


def command(
    old: Annotated[
        str, typer.Argument(help="The earlier assessment: a folder, its TOML file, or an example's name.")
    ],
    new: Annotated[str, typer.Argument(help="The later assessment.")],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="PAGE", help="Also writes a page with figures: .html, .docx or .qmd."
        ),
    ] = None,
    steps: reading.Steps = None,
    alone: Annotated[
        bool,
        typer.Option(
            "--alone/--no-alone", help="Also takes each step alone, to show where the order matters."
        ),
    ] = True,
    files: reading.Files = None,
    json: Annotated[bool, typer.Option("--json", help="Print a JSON list with a row for each step.")] = False,
    workers: options.Workers = None,
    processes: options.Processes = None,
    scheduler: options.Scheduler = None,
    cluster: options.Cluster = None,
) -> None:
    """Show what each change from one assessment to another does."""
    from mcbe._present.bridge import bridge_parts, step_rows
    from mcbe._present.render.json import print_json
    from mcbe._present.render.terminal import as_text

    result = mcbe.bridge(
        old,
        new,
        output,
        steps=steps,
        alone=alone,
        files=files,
        workers=workers,
        processes=processes,
        scheduler=scheduler,
        cluster=cluster,
    )
    if json:
        print_json(step_rows(result).to_dict("records"))
    else:
        print(as_text(bridge_parts(result)))
