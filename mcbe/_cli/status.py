"""Prints what a store says about the stock."""

import sys

from mcbe._present.render.json import print_json
from mcbe._present.summary import Summary


def print_summary(found: Summary, json: bool = False, said: tuple[str, ...] = ()) -> None:
    """Its warnings are part of it. Where it goes to a file or a program, those not yet `said` are also said."""
    if json:
        print_json(found.to_dict())
    else:
        print(found)
    for warning in () if sys.stdout.isatty() else found.warnings:
        if not warning.endswith(said):
            print(f"Warning: {warning}", file=sys.stderr)
