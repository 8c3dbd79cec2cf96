from pathlib import Path
from typing import Annotated

import typer

import mcbe
from mcbe._cli import reading


def _weights(text: str | None) -> list[float] | dict[str, float] | str | None:
    """The weights as `mcbe.combine` takes them."""
    if text is None or (text.isalpha() and text not in ("nan", "inf")):
        return text
    pairs = [item.rpartition("=") for item in text.split(",")]
    try:
        numbers = [float(number) for _, _, number in pairs]
    except ValueError:
        numbers = []
    named = {name.strip(): number for (name, _, _), number in zip(pairs, numbers, strict=False) if name}
    if not numbers or len(named) not in (0, len(pairs)):
        raise mcbe.InputError(
            f"--weights {text}: give numbers such as 0.7,0.3, or each name once, as in a=0.7,b=0.3"
        )
    return named or numbers


def command(
    stores: Annotated[
        list[Path], typer.Argument(help="Stores of one stock, or one combined store to weight anew.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="STORE", help="The combined store.")],
    weights: Annotated[
        str | None,
        typer.Option(
            metavar="W,W",
            help="One for each store or structure, or a scheme of `mcbe weigh`. By default, equal.",
        ),
    ] = None,
    json: reading.Json = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replaces the store, if there is one.")
    ] = False,
) -> None:
    """Make one weighted ensemble of several stores, without refitting, and print its summary."""
    from mcbe._cli.status import print_summary
    from mcbe._results.structures.combine import write_combined

    write_combined(stores, output, _weights(weights), overwrite)
    print_summary(mcbe.summary(output), json)
