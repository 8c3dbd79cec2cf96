"""Tables whose rows are drawn in trials."""

from collections.abc import Iterator

from mcbe._assessment.findings import Findings
from mcbe._assessment.schema.ensemble import TableRows
from mcbe._assessment.schema.settings import Settings
from mcbe._assessment.tables.spec import Sheet, TableSpec


def draw_tables(settings: Settings, findings: Findings) -> Iterator[tuple[str, str, TableSpec]]:
    """Each table's key in the TOML, its file and its description."""
    with findings.going_on():
        draws = {name: draw for name, draw in settings.ensemble.draws.items() if isinstance(draw, TableRows)}
        for name, draw in draws.items():
            used = {
                column
                for other in draws.values()
                if other.file == draw.file
                for column in other.columns or ()
            }
            spec = TableSpec("a table of draws", (), tuple(sorted(used)), _check, shareable=True)
            yield f"ensemble.draws.{name}.file", draw.file, spec if draw.columns else _CURVES


def _check(sheet: Sheet) -> None:
    sheet.require_values(sheet.frame.columns)
    sheet.frame = sheet.frame.sort_values(
        list(sheet.frame.columns)
    )  # So that the file's order changes no trial.


_CURVES = TableSpec("a table of curves at age", (), (), _check, shareable=True, has_bins=True)
