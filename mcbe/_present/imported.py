"""What `mcbe import` prints."""

import math
from collections.abc import Iterator

import pandas as pd

from mcbe._importers.imported import Imported
from mcbe._present.parts import Lines, Part, Table

_HEADINGS = {"departure": "Departures from the documented model, reproduced as they are:", "remark": "Also:"}


def _number(value: float) -> str:
    return "not found" if math.isnan(value) else f"{value:.10g}" if abs(value) >= 1e3 else f"{value:.7g}"


def import_parts(imported: Imported) -> Iterator[Part]:
    program = imported.program
    yield Lines(f"Wrote {imported.folder}.")
    for kind, heading in _HEADINGS.items():
        if notes := [str(note) for note in imported.notes if note.kind == kind]:
            yield Lines(heading, notes)
    if imported.comparisons:
        rows = [
            (row.quantity, _number(row.original), _number(row.mcbe), "yes" if row.agrees else "NO")
            for row in imported.comparisons
        ]
        yield Table(
            "comparison",
            "",
            pd.DataFrame(rows, columns=[f"at {program}'s parameters", program, "mcbe", "agrees"]),
        )
    if not imported.agrees:
        yield Lines("To check or correct:", imported.problems)
    elif imported.comparisons:
        yield f"mcbe agrees with {program}."
    else:
        yield Lines(f'The source holds no results to compare. To fit it, run: mcbe fit "{imported.folder}"')
