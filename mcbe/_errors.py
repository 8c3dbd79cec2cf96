"""The errors and warnings that users see."""

import inspect
import warnings
from dataclasses import dataclass


class McbeError(Exception):
    """A failure that its message explains in full. The command line prints it and exits with 1.

    Examples
    --------
    >>> issubclass(mcbe.InputError, mcbe.McbeError)
    True
    """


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
    """Bad input. Its `problems` each name a file, a place and a fix. The command line exits with 2.

    Examples
    --------
    >>> try:
    ...     mcbe.load("tilefish").replace({"recruitment.steepness": 2})
    ... except mcbe.InputError as error:
    ...     print(error.problems[0].place)
    recruitment
    """

    def __init__(self, *problems: Problem | str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return str(self.problems[0])
        return "\n".join([f"{len(self.problems)} problems:", *(f"- {problem}" for problem in self.problems)])


class AssessmentWarning(UserWarning):
    """Something that the analyst should know about a result that still stands.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=mcbe.AssessmentWarning):
    ...     fit = mcbe.fit("amberjack")
    """


def warn(*cautions: str) -> None:
    """Gives each caution as an AssessmentWarning, from the line of the user's own code that called mcbe."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "mcbe":
        frame, level = frame.f_back, level + 1
    for caution in cautions:
        warnings.warn(caution, AssessmentWarning, stacklevel=level)


def described(error: Exception) -> str:
    """An error in words. One that mcbe did not foresee is named by its type too."""
    return str(error) if isinstance(error, McbeError | OSError) else f"{type(error).__name__}: {error}"
