"""mcbe extend"""

from pathlib import Path
from typing import Annotated

import typer


def command(
    assessment: Annotated[str, typer.Argument(help="A folder, its assessment.toml, or an example's name.")],
    to: Annotated[int, typer.Option("--to", metavar="YEAR", help="The new last year.")],
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="FOLDER", help="Where to write it. Nothing there is overwritten."
        ),
    ],
) -> None:
    """Write the assessment with later years, ready for their data."""
    from mcbe._present.render.terminal import as_text
    from mcbe._present.update import update_parts, written_update

    parts = update_parts(written_update(assessment, to, output))
    print(f"Wrote the assessment up to {to} to {output}.\n\n{as_text(parts)}\n")
    print(f'Fill in the rows, then run:\n  mcbe check "{output}"')
