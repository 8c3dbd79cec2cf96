"""ADMB's input files: words between spaces, and comments from # to the end of a line."""

import math
import re
from collections.abc import Mapping

from mcbe_admb.errors import Place, TemplateError

_WORD_OR_COMMENT = re.compile(r"#[^\n]*|([^\s#\x1a]+)")
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)[,;]?", re.ASCII)


class DataFile:
    """One file, whose words are known by their positions."""

    def __init__(self, name: str, text: str) -> None:
        self.name, self.text = name, text
        self._spans = [match.span() for match in _WORD_OR_COMMENT.finditer(text) if match[1]]

    def __len__(self) -> int:
        return len(self._spans)

    def place(self, position: int) -> Place:
        return Place(self.name, self.text.count("\n", 0, self._spans[position][0]) + 1)

    def word(self, position: int, purpose: str) -> str:
        if position >= len(self):
            message = f"ends before {purpose} is read; look for a missing number above its end"
            raise TemplateError(message, Place(self.name))
        return self.text[slice(*self._spans[position])]

    def number(self, position: int, purpose: str) -> float:
        match = _NUMBER.fullmatch(word := self.word(position, purpose))
        if match is None or not math.isfinite(number := float(match[1])):
            message = (
                f'"{word[:40]}" stands where {purpose} needs a number; correct it, or put # before a comment'
            )
            raise TemplateError(message, self.place(position))
        return number

    def with_numbers(self, numbers: Mapping[int, float]) -> str:
        """The text with these numbers in place of the words at their positions."""
        pieces, end = [], 0
        for position, number in sorted(numbers.items()):
            start, stop = self._spans[position]
            pieces += [self.text[end:start], repr(float(number)).removesuffix(".0")]
            end = stop
        return "".join(pieces) + self.text[end:]
