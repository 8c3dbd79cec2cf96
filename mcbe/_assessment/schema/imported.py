"""[imported]: how an assessment compared with the program that it was imported from."""

from collections.abc import Iterator

from pydantic import Field, StrictBool

from mcbe._assessment.schema.base import Real, Section, default
from mcbe._wording import format_number


class RecordedStatus(Section):
    """The two status ratios as an import recorded them. A ratio that was not found is left out."""

    f_status: Real | None = None
    ssb_status: Real | None = None

    def __str__(self) -> str:
        f, ssb = (format_number(ratio, 3) for ratio in (self.f_status, self.ssb_status))
        return f"F/limit {f} and spawners/MSST {ssb}"


class ImportRecord(Section):
    program: str
    agrees: StrictBool
    differences: list[str] = Field(default_factory=list)
    original: RecordedStatus = default({})
    mcbe: RecordedStatus = default({})
    """Refitted from the original's parameters, at the time of the import."""
    accepted: StrictBool = False
    """The user's word that the differences are understood, which ends the warning."""


def import_cautions(record: ImportRecord | None) -> Iterator[str]:
    if record is None or record.agrees or record.accepted:
        return
    first, *others = record.differences or ["no reason is recorded"]
    more = f" (and {len(others)} more under imported.differences)" if others else ""
    yield (
        f"This assessment did not match {record.program} when it was imported. {record.program} had {record.original}, "
        f"and mcbe had {record.mcbe}. The first difference: {first.rstrip('.')}{more}. "
        "Import it again with --edits, or set imported.accepted = true to accept the difference."
    )
