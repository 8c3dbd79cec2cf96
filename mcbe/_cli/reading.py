"""The arguments of the commands that read a store."""

from pathlib import Path
from typing import Annotated

import typer

Store = Annotated[Path, typer.Argument(help="The store of an ensemble.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Limit = Annotated[
    str | None,
    typer.Option(
        "--limit", metavar="F", help="Reads status against Fmsy, Fmax, F0.1 or a proxy such as F40%."
    ),
]
Msst = Annotated[
    str | None,
    typer.Option(
        "--msst", metavar="SHARE", help="Takes MSST as this share of the spawners at the limit, or 1-M."
    ),
]
Files = Annotated[
    Path | None,
    typer.Option(metavar="FOLDER", help="A new folder for the figures (PNG, SVG) and the tables (CSV)."),
]
Steps = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A TOML file whose [steps] names, groups and orders a bridge's steps."),
]
