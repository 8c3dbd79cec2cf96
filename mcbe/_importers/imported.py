"""The account that an import gives of itself."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Literal, Self

import xarray as xr

from mcbe._wording import format_number

STAGES = (
    "life history",
    "selectivity",
    "F",
    "Z",
    "numbers",
    "predictions",
    "terms",
    "benchmarks",
)
"""The steps of a model, each worked out from those before it."""


@dataclass(frozen=True)
class Note:
    """A remark on an import, such as a doubt (not inferred) or a departure from the documented model.

    A contradiction is a place where the original program's results do not follow from each other.
    """

    kind: Literal["contradiction", "doubt", "departure", "remark"]
    key: str
    message: str
    stage: str = ""
    """One of `STAGES`, where the importer tells them apart."""

    def __str__(self) -> str:
        return f"{self.key}: {self.message}" if self.key else self.message


def merged(notes: Iterable[Note]) -> list[Note]:
    """The notes, with those that say the same of several keys made one."""
    keys: dict[Note, list[str]] = {}
    for note in notes:
        keys.setdefault(replace(note, key=""), []).append(note.key)
    return [replace(note, key=", ".join(dict.fromkeys(filter(None, own)))) for note, own in keys.items()]


@dataclass(frozen=True)
class Comparison:
    """One result of the original program beside mcbe's. NaN stands for "not found"."""

    quantity: str
    original: float
    mcbe: float
    tolerance: float
    key: str
    """What to edit in assessment.toml if the two differ."""
    stage: str = ""
    is_echo: bool = False
    """The two differ only because of something else that the account names."""

    @property
    def agrees(self) -> bool:
        neither = math.isnan(self.original) and math.isnan(self.mcbe)
        return neither or abs(self.mcbe - self.original) <= self.tolerance


@dataclass(frozen=True)
class Status:
    """Current F over its limit, and the last spawners over MSST."""

    f_status: float = math.nan
    ssb_status: float = math.nan

    @classmethod
    def of(cls, fit: xr.Dataset) -> Self:
        return cls(float(fit["f_status"]), float(fit["ssb_status"]))

    @property
    def record(self) -> dict[str, float]:
        return {name: float(f"{ratio:.6g}") for name, ratio in asdict(self).items() if math.isfinite(ratio)}


@dataclass(frozen=True)
class Imported:
    """What `mcbe.import_assessment` wrote, and how well it matches the original.

    Attributes
    ----------
    folder, program
        Where the assessment was written, and the name of the program that it came from.
    comparisons
        Each result of that program beside mcbe's, at that program's parameters.
    notes
        What could not be inferred, where the original departs from the documented model, and other remarks.
    original_status, refitted_status
        Status as the original has it, and as mcbe has it after a fit from the original's parameters.
    problems
        The first causes of whatever differs, the earliest stage of the model first.
    agrees
        Whether there are no problems.

    Examples
    --------
    >>> def import_or_stop(source, folder):
    ...     imported = mcbe.import_assessment(source, folder)
    ...     if not imported.agrees:
    ...         raise SystemExit(imported.problems[0])
    """

    folder: Path
    program: str
    comparisons: tuple[Comparison, ...]
    notes: tuple[Note, ...]
    original_status: Status = Status()
    refitted_status: Status = Status()

    @property
    def problems(self) -> list[str]:
        notes = [note for note in merged(self.notes) if note.kind in ("contradiction", "doubt")]
        notes.sort(key=lambda note: note.kind != "contradiction")
        differing = [row for row in self.comparisons if not row.agrees]
        causes = [row for row in differing if not row.is_echo]
        by_stage = [(note.stage, str(note)) for note in notes]
        by_stage += self._differences(causes if causes or notes else differing)
        by_stage.sort(key=lambda problem: STAGES.index(problem[0]) if problem[0] else len(STAGES))
        return [f"{text} (stage: {stage})" if stage else text for stage, text in by_stage]

    def _differences(self, rows: list[Comparison]) -> Iterator[tuple[str, str]]:
        """Each difference in words, with its stage. Within a stage, rows that point to one section are one line."""
        groups: dict[tuple[str, str], list[Comparison]] = {}
        for row in rows:
            groups.setdefault(
                (row.stage, row.key.partition(".")[0] if row.stage else row.quantity), []
            ).append(row)
        for first, *others in groups.values():
            text = f"{first.quantity} is {first.mcbe:.7g}, where {self.program} has {first.original:.7g}"
            text += f"; check {first.key}"
            yield (
                first.stage,
                text + (f". So too: {'; '.join(row.quantity for row in others)}" if others else ""),
            )

    @property
    def agrees(self) -> bool:
        return not self.problems

    @property
    def effect_on_status(self) -> str:
        """A sentence on how far the import moves status; empty where either program has none."""
        names = {"f_status": "F/limit", "ssb_status": "spawners/MSST"}
        theirs, ours = self.original_status.record, self.refitted_status.record
        changes = [
            f"{label} is {format_number(ours[name], 3)}, where {self.program} has {format_number(theirs[name], 3)} "
            f"({ours[name] / theirs[name] - 1:+.1%})"
            for name, label in names.items()
            if theirs.get(name) and name in ours
        ]
        return f"Refitted in mcbe, {', and '.join(changes)}." if changes else ""


def marked(document: dict[str, Any], imported: Imported) -> dict[str, Any]:
    """The TOML with [imported], by which every command warns of an import that did not agree.

    Of that section only `accepted` is the user's, so edits cannot make an import seem to agree.
    """
    record: dict[str, Any] = {"program": imported.program, "agrees": imported.agrees}
    if not imported.agrees:
        own = document.get("imported")
        record["accepted"] = isinstance(own, dict) and own.get("accepted") is True
        record["differences"] = imported.problems
    statuses = {"original": imported.original_status.record, "mcbe": imported.refitted_status.record}
    return document | {"imported": record | {name: ratios for name, ratios in statuses.items() if ratios}}
