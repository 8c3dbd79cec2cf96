"""mcbe fit"""

from typing import Annotated

import typer

import mcbe


def command(
    assessment: Annotated[str, typer.Argument(help="A folder, its assessment.toml, or an example's name.")],
    json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Fit the assessment once, from its starting values."""
    from mcbe._models.fit import require_convergence
    from mcbe._present.fit import fit_parts
    from mcbe._present.render.json import print_json
    from mcbe._present.render.terminal import as_text

    result = mcbe.fit(assessment)
    if json:
        print_json(result.to_dict())
    else:
        print(as_text(fit_parts(result)))
    require_convergence(result)
