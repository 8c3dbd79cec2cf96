from pathlib import Path
from typing import Annotated

import typer

from mcbe._assessment.examples import DEFAULT_EXAMPLE, init


def command(
    folder: Annotated[Path, typer.Argument(help="Where to write it. Nothing there is overwritten.")],
    example: Annotated[
        str, typer.Option(metavar="NAME", help="The bundled example to copy.")
    ] = DEFAULT_EXAMPLE,
    workbook: Annotated[
        bool,
        typer.Option("--workbook", "--xlsx", help="Write the tables as the sheets of one .xlsx workbook."),
    ] = False,
) -> None:
    """Write an assessment to edit."""
    init(folder, example, workbook)
    print(f"Wrote the {example} example to {folder}. Edit assessment.toml and its tables, then run:")
    print(f'  mcbe check "{folder}"\n  mcbe fit "{folder}"\n  mcbe run "{folder}"')
