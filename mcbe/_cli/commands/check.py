from typing import Annotated

import typer


def command(
    assessment: Annotated[str, typer.Argument(help="A folder, its assessment.toml, or a bundled example.")],
) -> None:
    """Check an assessment and say what it holds."""
    from mcbe import check

    print(check(assessment))
