"""The account that an import gives of itself."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Literal


@dataclass(frozen=True)
class Note:
    """A doubt is something that could not be inferred; a departure, one from the documented model."""

    kind: Literal["doubt", "departure", "remark"]
    key: str
    message: str

    def __str__(self) -> str:
        return f"{self.key}: {self.message}" if self.key else self.message


@dataclass(frozen=True)
class Comparison:
    """One result of the original program beside mcbe's. NaN stands for "not found"."""

    quantity: str
    original: float
    mcbe: float
    tolerance: float
    key: str
    """What to edit in assessment.toml if the two differ."""

    @property
    def agrees(self) -> bool:
        neither = math.isnan(self.original) and math.isnan(self.mcbe)
        return neither or abs(self.mcbe - self.original) <= self.tolerance


@dataclass(frozen=True)
class Imported:
    """What `mcbe.import_assessment` wrote, and how well it matches the original."""

    folder: Path
    program: str
    comparisons: tuple[Comparison, ...]
    notes: tuple[Note, ...]

    @property
    def problems(self) -> list[str]:
        """What could not be inferred and what differs, each with the key to edit."""
        doubts = [str(note) for note in self.notes if note.kind == "doubt"]
        return doubts + [
            f"{row.quantity} is {row.mcbe:.7g}, where {self.program} has {row.original:.7g}; check {row.key}"
            for row in self.comparisons
            if not row.agrees
        ]

    @property
    def agrees(self) -> bool:
        return not self.problems
