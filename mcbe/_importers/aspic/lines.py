"""Reads a file line by line, as Fortran's list-directed input does."""

import math
import re
from typing import NoReturn

from mcbe._errors import InputError, Problem

_NUMBER = re.compile(
    r"(?:([1-9]\d{0,2})\*)?([-+]?(?:\d+\.?\d*|\.\d+))(?:[de]([-+]?\d+)|([-+]\d+))?", re.IGNORECASE
)
_QUOTES = "\"'“”‘’"
_QUOTED = re.compile(r"""(["'])((?:(?!\1).|\1\1)*)\1|[“‘](.*)[”’]""")
_SHOWN = 60


def words(line: str) -> list[str]:
    return [word.strip(_QUOTES).upper() for word in re.findall(r"[^\s,]+", line.partition("#")[0])]


def _leading_numbers(line: str) -> tuple[list[float], bool]:
    """The numbers before any comment, and whether they are all that the line holds."""
    numbers: list[float] = []
    body, *comment = re.split(r"[#!/]", line, maxsplit=1)
    for field in re.split(r"\s*,\s*|\s+", body.strip().rstrip(",").rstrip()):
        if not (matched := _NUMBER.fullmatch(field)):
            return numbers, False
        numbers += [float(f"{matched[2]}e{matched[3] or matched[4] or 0}")] * int(matched[1] or 1)
    return numbers, not comment


class Lines:
    """A file's lines, less blank ones and those that start with #. What follows a line's values is a comment."""

    def __init__(self, text: str, file: str) -> None:
        self.file = file
        numbered = enumerate((line.strip() for line in text.split("\n")), start=1)
        self._left = [(number, line) for number, line in numbered if line and not line.startswith("#")][::-1]
        self.number, self._line = 0, ""
        self.has_surplus = False
        """Whether the last line held more numbers than were read."""

    @property
    def rest(self) -> list[tuple[int, str]]:
        return self._left[::-1]

    def refuse(self, message: str, line: int | None = None) -> NoReturn:
        number = line or self.number
        raise InputError(Problem(self.file, f"line {number}" if number else "", message))

    def expected(
        self, what: str, fix: str = "correct this line, or look above it for one too few or too many"
    ) -> NoReturn:
        shown = " ".join(self._line.split())
        self.refuse(f"expected {what}, not `{shown[:_SHOWN]}{'...' * (len(shown) > _SHOWN)}`; {fix}")

    def next(self, what: str) -> str:
        if not self._left:
            self.refuse(f"the file ends before {what}; give the whole file")
        self.number, self._line = self._left.pop()
        return self._line

    def title(self, what: str) -> str:
        line = self.next(what)
        if quoted := _QUOTED.match(line):
            line = quoted[2].replace(quoted[1] * 2, quoted[1]) if quoted[1] else quoted[3]
        else:
            line = line.partition("##")[0].strip(_QUOTES)
        return " ".join("".join(letter if letter.isprintable() else " " for letter in line).split())

    def numbers(self, count: int, what: str, may_run_on: bool = False) -> list[float]:
        """The next line's numbers. With `may_run_on`, a list goes on over as many lines as it needs."""
        values, is_bare = _leading_numbers(self.next(what))
        while may_run_on and is_bare and len(values) < count:
            more, is_bare = _leading_numbers(self.next(what))
            values += more
        if len(values) < count or not all(map(math.isfinite, values[:count])):
            self.expected(what if count == 1 else f"{count} numbers ({what})")
        self.has_surplus = len(values) > count
        if self.has_surplus and re.match(r"[-+.\d\sDEde]*\d,\d", self._line):
            self.expected(what, "write numbers with a decimal point and no other mark")
        return values[:count]

    def number_from(self, lowest: float, what: str) -> float:
        (value,) = self.numbers(1, what)
        if value < lowest:
            self.expected(f"{what} (at least {lowest:g})")
        return value

    def whole_number(self, lowest: int, highest: int, what: str) -> int:
        (value,) = self.numbers(1, what)
        if value % 1 or not lowest <= value <= highest:
            self.expected(f"{what} (a whole number from {lowest:,} to {highest:,})")
        return int(value)
