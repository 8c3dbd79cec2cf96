"""Prints what a store says about the stock."""

import sys

from mcbe._errors import warn
from mcbe._present.render.json import print_json
from mcbe._present.summary import Summary


def print_summary(summary: Summary, json: bool = False, said: tuple[str, ...] = ()) -> None:
    """Prints a summary. If it goes to a file or a program, its warnings not yet `said` go to standard error too."""
    if json:
        print_json(summary.to_dict())
    else:
        print(summary)
    if not sys.stdout.isatty():
        warn(*(warning for warning in summary.warnings if not warning.endswith(said)))
