"""Takes a .dat's numbers in order, and finds the line to blame when they do not fit."""

from bisect import bisect_right
from collections.abc import Collection
from itertools import accumulate

import numpy as np
from numpy.typing import ArrayLike

from mcbe._errors import InputError
from mcbe._formats.dat import parse_dat
from mcbe._formats.numbers import Array, Mask
from mcbe._formats.text import Text


class Reader:
    """Takes a .dat's numbers in order.

    ASAP ignores line ends, so a lost number shows only later. The layout tells where it probably was.
    """

    def __init__(self, text: Text) -> None:
        self.text = text
        dat = parse_dat(text)
        self._values, self._offsets = dat.values, [start for start, _ in dat.spans]
        line_ends = list(accumulate(len(line) + 1 for line in text.content.split("\n")))
        self._lines = np.array([bisect_right(line_ends, offset) for offset in self._offsets], dtype=int)
        self.position = 0
        self._odd_layout: tuple[int, str] | None = None

    @property
    def numbers_left(self) -> int:
        return len(self._values) - self.position

    def error(self, position: int, message: str) -> InputError:
        offset = self._offsets[position] if position < len(self._offsets) else len(self.text.content)
        if self._odd_layout and self._odd_layout[0] <= position:
            place, fault = self._odd_layout
            later = f"Reading then fails at line {self.text.line(offset)}: {message}"
            return self.text.error(self._offsets[place], f"{fault}; correct it. {later}")
        return self.text.error(offset, message)

    def table(self, what: str, *shape: int) -> "Numbers":
        """Takes a table of numbers. Its last two dimensions are rows and columns, and any before them repeat it."""
        start, count = self.position, int(np.prod(shape, dtype=object))
        size = int(np.prod(shape[-2:], dtype=object))
        for first in range(start, min(start + count, len(self._values)), max(size, 1)):
            self._odd_layout = self._odd_layout or self._oddity(what, first, size, shape)
        if count > self.numbers_left:
            raise self.error(len(self._values), f"the file ends within {what}; give the whole file")
        self.position += count
        return Numbers(self, what, start, self._values[start : self.position].reshape(shape))

    def _oddity(self, what: str, first: int, size: int, shape: tuple[int, ...]) -> tuple[int, str] | None:
        """A sign of a lost number, with its line: a row of the wrong length, or a heading that comes early."""
        lines = self._lines[first : first + size]
        starts = first + np.flatnonzero(np.diff(lines, prepend=-1))
        counts = np.diff(np.searchsorted(self._lines, [*self._lines[starts], lines[-1] + 1]))
        is_by_rows = len(shape) > 1 and 2 * np.count_nonzero(counts == shape[-1]) > len(counts)
        for start, count in zip(starts.tolist(), counts.tolist(), strict=True):
            if start > first and "\n#" in self.text.content[self._offsets[start - 1] : self._offsets[start]]:
                return (
                    start - 1,
                    f"{what} should be {size} numbers, but a heading comes after {start - first}",
                )
            if is_by_rows and count != shape[-1]:
                return start, f"this row of {what} has {count} numbers, not {shape[-1]}"
        end = first + size
        if end < len(self._lines) and self._lines[end] == lines[-1] and size > 1:
            return end, f"this line has more numbers than {what} should have"
        return None

    def number(self, what: str) -> float:
        return float(self.table(what, 1).values[0])

    def whole(self, what: str, lowest: int, highest: int) -> int:
        return int(self.table(what, 1).whole(lowest, highest)[0])


class Numbers:
    """Some numbers of the file. The checks return their values, and refuse the first bad one at its line."""

    def __init__(self, reader: Reader, what: str, start: int, values: Array) -> None:
        self.values = values
        self._reader, self._what, self._start = reader, what, start

    def refuse(self, is_bad: Mask, expected: str, where: ArrayLike = True) -> Array:
        """Returns the values, or refuses the first bad one.

        `where` marks those that ASAP uses; others may be anything.
        """
        if (bad := np.flatnonzero(np.broadcast_to(is_bad & np.asarray(where), self.values.shape))).size:
            first_bad = self.values.flat[bad[0]]
            message = f"expected {expected} for {self._what}, not {first_bad:g}"
            raise self._reader.error(
                self._start + int(bad[0]), f"{message}; correct it, or look above for a lost number"
            )
        return self.values

    def within(self, lowest: float, highest: float = np.inf, where: ArrayLike = True) -> Array:
        expected = f"{lowest:g} or more" if highest == np.inf else f"a number from {lowest:g} to {highest:g}"
        return self.refuse((self.values < lowest) | (self.values > highest), expected, where)

    def positive(self, where: ArrayLike = True) -> Array:
        return self.refuse(self.values <= 0, "a number above 0", where)

    def whole(self, lowest: int, highest: int, where: ArrayLike = True) -> np.ndarray:
        is_bad = (self.values % 1 != 0) | (self.values < lowest) | (self.values > highest)
        self.refuse(is_bad, f"a whole number from {lowest} to {highest}", where)
        return np.where(is_bad, lowest, self.values).astype(int)

    def one_of(self, choices: Collection[int]) -> Array:
        return self.refuse(~np.isin(self.values, list(choices)), " or ".join(map(str, choices)))
