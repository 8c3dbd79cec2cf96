"""mcbe import"""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import mcbe

if TYPE_CHECKING:
    from mcbe._importers.imported import Imported

_HEADINGS = {"departure": "Departures from the documented model, reproduced as they are:", "remark": "Also:"}


def _number(value: float) -> str:
    return "not found" if math.isnan(value) else f"{value:.10g}" if abs(value) >= 1e3 else f"{value:.7g}"


def _print_account(imported: "Imported") -> None:
    from mcbe._present.render.terminal import print_table

    print(f"Wrote {imported.folder}.")
    for kind, heading in _HEADINGS.items():
        if notes := [f"- {note}" for note in imported.notes if note.kind == kind]:
            print("", heading, *notes, sep="\n")
    if imported.comparisons:
        print()
        print_table(
            [f"at {imported.program}'s parameters", imported.program, "mcbe", "agrees"],
            [
                (row.quantity, _number(row.original), _number(row.mcbe), "yes" if row.agrees else "NO")
                for row in imported.comparisons
            ],
        )


def command(
    source: Annotated[Path, typer.Argument(help="A BAM folder, a lone .rdat, or an ASPIC 5 input file.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder to write.")],
    edits: Annotated[Path | None, typer.Option(help="TOML to lay over what was inferred.")] = None,
) -> None:
    """Turn another program's assessment into one for mcbe, and compare the two."""
    imported = mcbe.import_assessment(source, output, edits)
    _print_account(imported)
    if not imported.agrees:
        print("", "To check or correct:", *(f"- {problem}" for problem in imported.problems), sep="\n")
        raise mcbe.McbeError(
            f"{output} was written, but is not yet known to match {imported.program}. Put the keys named "
            "under “To check or correct” in a TOML file, and import again with --edits."
        )
    if imported.comparisons:
        print(f"\nmcbe agrees with {imported.program}.")
    else:
        print(f'\nThe source holds no results to compare. To fit it, run: mcbe fit "{output}"')
