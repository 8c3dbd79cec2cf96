from typing import Annotated

import typer

import mcbe
from mcbe._cli import reading


def command(
    store: reading.Store,
    json: reading.Json = False,
    limit: reading.Limit = None,
    msst: reading.Msst = None,
    precision: Annotated[
        float, typer.Option(metavar="P", help="Says how many trials give the probabilities to within P.")
    ] = 0.01,
) -> None:
    """Print the benchmarks, the stock's status and what was filtered."""
    from mcbe._cli.status import print_summary

    print_summary(mcbe.summary(store, limit=limit, msst=msst, precision=precision), json)
