"""The errors and warnings that users see."""

from dataclasses import dataclass


class McbeError(Exception):
    """A failure that the message explains in full. The command line prints it and exits with 1."""


@dataclass(frozen=True)
class Problem:
    """One mistake in the input: where it is, what is wrong, and how to put it right."""

    file: str
    place: str
    message: str

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.file, self.place) if part)
        return f"{where}: {self.message}" if where else self.message


class InputError(McbeError, ValueError):
    """Bad input, with every problem that was found. The command line exits with 2."""

    def __init__(self, *problems: Problem | str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return str(self.problems[0])
        return "\n".join([f"{len(self.problems)} problems:", *(f"- {problem}" for problem in self.problems)])


class AssessmentWarning(UserWarning):
    """Something that the analyst should know about a result that still stands."""
