from pathlib import Path
from typing import Annotated

import typer

import mcbe
from mcbe._cli import reading


def command(
    store: reading.Store,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Ends in .html, .docx or .qmd. By default, STORE.html beside the store.",
        ),
    ] = None,
    files: reading.Files = None,
    limit: reading.Limit = None,
    msst: reading.Msst = None,
    since: Annotated[
        str | None,
        typer.Option(metavar="OLD", help="The last assessment. Adds what changed since, step by step."),
    ] = None,
    steps: reading.Steps = None,
) -> None:
    """Write the report for a review panel, as a web page, a Word file or a Quarto source."""
    from mcbe._ensemble.store.read import resolve

    store = resolve(store)
    page = output or store.parent / f"{store.name.removesuffix('.zarr')}.html"
    print(
        f"Report: {mcbe.report(store, page, files=files, limit=limit, msst=msst, since=since, steps=steps)}"
    )
    if files:
        print(f"Figures and tables: {files}")
