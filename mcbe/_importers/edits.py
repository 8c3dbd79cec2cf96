"""The file that --edits names. It means what `Assessment.replace` means."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.edits import with_changes
from mcbe._assessment.findings import TOML_FILE
from mcbe._assessment.lost_keys import lost_keys
from mcbe._assessment.text import as_edits, read_toml
from mcbe._errors import InputError, Problem, warn


def blaming(file: Path, error: InputError) -> InputError:
    """The error, pointed at the edits' file.

    The folder is not written yet, so its TOML is no place to send the user.
    """
    return InputError(
        *(
            replace(problem, file=str(file))
            if isinstance(problem, Problem) and problem.file == TOML_FILE
            else problem
            for problem in error.problems
        )
    )


@dataclass(frozen=True)
class Edits:
    file: Path | None = None
    changes: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def read(cls, file: Path | None) -> Self:
        return cls(file, as_edits(read_toml(file)[1])) if file else cls()

    def applied_to(self, assessment: CheckedAssessment) -> CheckedAssessment:
        """The assessment with the edits. A table that they name is read from beside their file."""
        if self.file is None:
            return assessment
        # The import writes its record later. Until then this stands in, so that `accepted` can be set.
        record = {"imported": {"program": "", "agrees": True}} if self.touch("imported") else {}
        assessment = replace(assessment, document=assessment.document | record)
        try:
            changed = with_changes(replace(assessment, folder=self.file.absolute().parent), self.changes)
        except InputError as error:
            raise blaming(self.file, error) from None
        # The folder that is written shows no trace of these.
        lost = lost_keys(assessment.document, changed.document, self.changes, changed.format.settings)
        warn(*(caution.replace(TOML_FILE, str(self.file), 1) for caution in lost.values()))
        return changed

    def touch(self, key: str) -> bool:
        """Whether an edit is at this key, below it, or at a table that holds it."""
        return any(
            f"{edited}.".startswith(f"{key}.")
            or key.startswith(f"{edited}.")
            or (key == "priors" and ".prior" in edited)
            for edited in _keys(self.changes)
        )


def _keys(table: dict[str, Any]) -> Iterator[str]:
    for key, item in table.items():
        yield from (f"{key}.{rest}" for rest in _keys(item)) if isinstance(item, dict) else [key]
