"""Reads a .dat: bare numbers and # comments. A number's position among the numbers is its token."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from mcbe._formats.numbers import PRINTED, Array, misfits
from mcbe._formats.text import NUMBER, Text

END_MARK = 999
"""BAM's templates end their data with this, to check that they read it all."""


@dataclass(frozen=True)
class Field:
    """What the template reads by one declaration."""

    start: int
    shape: tuple[int, ...]

    @property
    def tokens(self) -> range:
        return range(self.start, self.start + math.prod(self.shape))


@dataclass(frozen=True, eq=False)
class Dat:
    text: Text
    values: Array
    spans: list[tuple[int, int]]
    """Where each token starts and ends in `text.content`."""
    fields: dict[str, Field] = field(default_factory=dict)
    """The fields that the template reads, by name; empty where there is no template."""

    def starts(self, printed: ArrayLike) -> list[int]:
        """The first token of each window that an .rdat would print as `printed`, in which NaN is any number."""
        wanted = np.ravel(printed)
        starts = np.arange(max(len(self.values) - len(wanted) + 1, 0))
        for offset in np.flatnonzero(~np.isnan(wanted)):
            starts = starts[misfits(self.values[starts + offset], wanted[offset]) < PRINTED]
        return starts.tolist()

    def windows(self, length: int) -> Array:
        """Every window of `length` neighbouring tokens, a row each."""
        if not 0 < length <= len(self.values):
            return np.empty((0, length))
        return np.lib.stride_tricks.sliding_window_view(self.values, length)

    def tables(self, shape: tuple[int, int]) -> Iterator[Array]:
        """The windows that may be one table of this shape: those that begin a field, or follow a comment."""
        content, size = self.text.content, math.prod(shape)
        starts = [field.start for field in self.fields.values()] or [
            token
            for token, (start, _) in enumerate(self.spans)
            if token == 0 or "#" in content[self.spans[token - 1][1] : start]
        ]
        return (
            self.windows(size)[start].reshape(shape) for start in starts if start + size <= len(self.values)
        )

    def parameter_lines(self) -> Iterator[tuple[str, tuple[float, ...]]]:
        """Each line of a start, bounds, a phase and a prior. Its name is its field's, or else its comment."""
        names = {field.start: name for name, field in self.fields.items() if field.shape == (7,)}
        windows, content = self.windows(7), self.text.content
        for token in np.flatnonzero(
            np.isin(windows[:, 6], (1, 2, 3, 4)) & (windows[:, 1] < windows[:, 2]) & (windows[:, 3] % 1 == 0)
        ).tolist():
            start = self.spans[token][0]
            numbers, _, comment = (
                content[content.rfind("\n", 0, start) + 1 : start + 400].partition("\n")[0].partition("#")
            )
            is_alone = len(numbers.split()) == 7 and "\n" not in content[start : self.spans[token + 6][1]]
            if token in names if self.fields else is_alone:
                name = names.get(token) or f"{comment.strip()[:40]} line {self.text.line(start)}".strip()
                yield name, tuple(windows[token].tolist())

    def sharpen(self, printed: ArrayLike) -> Array:
        """Gives numbers back the digits that printing to seven took from them."""
        printed = np.asarray(printed, dtype=float)
        above = np.searchsorted(self._sorted, printed).clip(1, len(self._sorted) - 1)
        low, high = self._sorted[above - 1], self._sorted[above]
        nearest = np.where(printed - low < high - printed, low, high)
        return np.where(np.abs(nearest - printed) <= half_unit(printed), nearest, printed)

    @cached_property
    def _sorted(self) -> Array:
        return np.unique(np.concatenate([self.values, [0, END_MARK]]))


NO_DAT = Dat(Text("", ""), np.empty(0), [])


def half_unit(printed: ArrayLike) -> Array:
    """The most that printing to seven digits can have changed these numbers: half a unit of the last."""
    return 5.001e-7 * 10 ** np.floor(np.log10(np.maximum(np.abs(printed), 1e-290)))


def parse_dat(text: Text) -> Dat:
    values: list[float] = []
    spans = []
    for token in re.finditer(r"#.*|[^\s#]+", text.content):
        if token[0].startswith("#"):
            continue
        if not re.fullmatch(NUMBER, token[0]) or not math.isfinite(float(token[0])):
            message = f"{token[0][:30]!r} is not a number; correct it, or put # before a comment"
            raise text.error(token.start(), message)
        values.append(float(token[0]))
        spans.append(token.span())
    return Dat(text, np.array(values), spans)


def require_end_mark(dat: Dat) -> None:
    """Refuses a .dat without BAM's closing mark. Without a template, that is the only sign that it is whole."""
    if not (len(dat.values) and abs(dat.values[-1]) == END_MARK):
        raise dat.text.error(
            len(dat.text.content),
            f"the file stops here without BAM's closing {END_MARK}, so it seems cut short; "
            "copy it again, put its .tpl beside it, or import the .rdat alone",
        )
