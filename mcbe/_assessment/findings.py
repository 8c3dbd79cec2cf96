"""Gathers the problems of an assessment, so that they are all reported at once."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

from mcbe._errors import InputError, Problem

TOML_FILE = "assessment.toml"
SHOWN_PER_FILE = 40
_LISTED = 12


class Findings:
    def __init__(self) -> None:
        self.problems: dict[Problem, None] = {}
        self.cautions: dict[str, tuple[str, ...]] = {}
        """By file, the warnings of what its text shows but its clean table would not."""
        self._unshown: Counter[str] = Counter()

    def add(self, file: str, place: str, message: str) -> None:
        self.problems[Problem(file, place, message)] = None

    def count_unshown(self, file: str, count: int) -> None:
        self._unshown[file] += count

    def caution(self, file: str, place: str, message: str) -> None:
        self.cautions[file] = (*self.cautions.get(file, ()), str(Problem(file, place, message)))

    def at_key(self, key: str, message: str) -> None:
        self.add(TOML_FILE, key, message)

    @contextmanager
    def going_on(self) -> Iterator[None]:
        """Notes what the block raises, and gives up a check that trips over a part already found faulty."""
        try:
            yield
        except InputError as error:
            for problem in error.problems:
                self.problems[problem if isinstance(problem, Problem) else Problem("", "", problem)] = None
        except (AttributeError, LookupError, TypeError, ValueError):
            if not self.problems:
                raise

    def raise_any(self) -> None:
        shown: list[Problem] = []
        counts: Counter[str] = Counter()
        for problem in self.problems:
            counts[problem.file] += 1
            if counts[problem.file] <= SHOWN_PER_FILE:
                shown.append(problem)
        for file, count in (counts + self._unshown).items():
            if count > SHOWN_PER_FILE:
                shown.append(Problem(file, "", f"{count - SHOWN_PER_FILE:,} more problems are not shown"))
        if shown:
            raise InputError(*shown)


def closest(name: str, known: Iterable[str]) -> str | None:
    by_lower_case = {option.lower(): option for option in known}
    matches = get_close_matches(name.lower()[:200], by_lower_case, n=1, cutoff=0.65)
    return by_lower_case[matches[0]] if matches else None


def listed(items: Iterable[object]) -> str:
    texts = [str(item) for item in items]
    return ", ".join(texts[:_LISTED]) + (", ..." if len(texts) > _LISTED else "")


def suggestion(name: str, known: Iterable[str]) -> str:
    """The fix for an unknown name: the one that was probably meant, or else the choices."""
    known = list(known)
    if match := closest(name, known):
        return f'did you mean "{match}"?'
    return f"the choices are {listed(known)}" if known else "there is none yet, so add it"
