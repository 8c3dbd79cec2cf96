"""How a template, or a file that it reads, is refused."""

from typing import NamedTuple


class Place(NamedTuple):
    """A line of a file. Line 0 stands for the file as a whole."""

    file: str
    line: int = 0


class TemplateError(Exception):
    """Something that cannot be run. One raised without a place gets that of the statement that was running."""

    def __init__(self, message: str, place: Place | None = None) -> None:
        super().__init__(message)
        self.message, self.place = message, place

    def __str__(self) -> str:
        if self.place is None:
            return self.message
        line = f", line {self.place.line}" if self.place.line else ""
        return f"{self.place.file}{line}: {self.message}"


class LimitError(TemplateError):
    """A template has met one of `limits.py`. Nothing is tried again after this."""


def unsupported(what: str, place: Place | None = None) -> TemplateError:
    return TemplateError(f"{what} is not supported; rewrite this without it", place)
