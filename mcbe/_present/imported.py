"""What `mcbe import` prints: first whatever differs, and then the rest."""

import math
from collections.abc import Iterator

import pandas as pd

from mcbe._importers.imported import Comparison, Imported, merged
from mcbe._present.parts import Lines, Part, Table

_HEADINGS = {"departure": "Departures from the documented model, reproduced as they are:", "remark": "Also:"}


def _number(value: float) -> str:
    return "not found" if math.isnan(value) else f"{value:.10g}" if abs(value) >= 1e3 else f"{value:.7g}"


def _comparison_table(program: str, comparisons: list[Comparison]) -> Table:
    rows = [
        (row.quantity, _number(row.original), _number(row.mcbe), "yes" if row.agrees else "NO")
        for row in comparisons
    ]
    columns = [f"at {program}'s parameters", program, "mcbe", "agrees"]
    return Table("comparison", "", pd.DataFrame(rows, columns=columns))


def import_parts(imported: Imported) -> Iterator[Part]:
    program = imported.program
    if not imported.agrees:
        yield Lines("To check or correct:", imported.problems)
        if imported.effect_on_status:
            yield imported.effect_on_status
    yield Lines(f"Wrote {imported.folder}.")
    for kind, heading in _HEADINGS.items():
        if notes := [str(note) for note in merged(imported.notes) if note.kind == kind]:
            yield Lines(heading, notes)
    shown = [row for row in imported.comparisons if row.agrees or not row.is_echo]
    if shown:
        yield _comparison_table(program, shown)
    if echoes := len(imported.comparisons) - len(shown):
        yield f"Left out of this table: {echoes} more that differ only because of what is listed at the top."
    if not imported.agrees:
        return
    if imported.comparisons:
        yield f"mcbe agrees with {program}."
    else:
        yield Lines(f'The source holds no results to compare. To fit it, run: mcbe fit "{imported.folder}"')
