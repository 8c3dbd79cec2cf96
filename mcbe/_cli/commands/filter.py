from pathlib import Path
from typing import Annotated

import typer

import mcbe
from mcbe._cli import reading


def command(
    store: reading.Store,
    filters: Annotated[
        Path | None,
        typer.Argument(help="A TOML file with a table [ensemble.filters], such as assessment.toml."),
    ] = None,
    reset: Annotated[bool, typer.Option("--reset", help="Restores the stored assessment's filters.")] = False,
) -> None:
    """Replace a store's filters without refitting, and print its new summary."""
    from mcbe._cli.status import print_summary
    from mcbe.analysis import refilter

    if reset == (filters is not None):
        raise mcbe.InputError("give either a TOML file with a table [ensemble.filters], or --reset")
    refilter(store, filters)
    print_summary(mcbe.summary(store))
