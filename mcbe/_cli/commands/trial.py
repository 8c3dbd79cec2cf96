from pathlib import Path
from typing import Annotated

import typer

import mcbe


def command(
    store: Annotated[Path, typer.Argument(help="The store of an ensemble.")],
    trial: Annotated[int, typer.Argument(metavar="N", help="The trial's number, counted from 0.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FOLDER", help="A new folder.")],
) -> None:
    """Write one trial's data and draws as an assessment of its own."""
    mcbe.write_trial(store, trial, output)
    print(f"Wrote trial {trial} to {output}")
