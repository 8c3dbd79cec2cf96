"""mcbe import"""

from pathlib import Path
from typing import Annotated

import typer

import mcbe


def command(
    source: Annotated[
        Path,
        typer.Argument(
            help="A BAM folder, a lone .rdat, an ASAP 3 .dat or its folder, an ASPIC 5 input file, or a folder with "
            "an ADMB template."
        ),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder to write.")],
    edits: Annotated[Path | None, typer.Option(help="TOML to lay over what was inferred.")] = None,
    model: Annotated[
        str | None,
        typer.Option(metavar="template", help="Run the folder's own ADMB template, as it is written."),
    ] = None,
) -> None:
    """Turn another program's assessment into one for mcbe, and compare the two."""
    from mcbe._importers.bam.convert import by_template
    from mcbe._present.imported import import_parts
    from mcbe._present.render.terminal import as_text

    imported = mcbe.import_assessment(source, output, edits, model=model)
    print(as_text(import_parts(imported)))
    if not imported.agrees:
        other_way = by_template(source, Path(f"{output}_template")) if imported.program == "BAM" else ""
        raise mcbe.McbeError(
            f"{output} was written, but is not yet known to match {imported.program}. Put the keys named "
            "under “To check or correct” in a TOML file, and import again with --edits. Until then every "
            f"command will warn of it, unless you set imported.accepted = true. {other_way}".rstrip()
        )
