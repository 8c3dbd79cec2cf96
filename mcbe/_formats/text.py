"""What the readers share: decoding, numbers, and errors that name a line."""

import re
from dataclasses import dataclass
from pathlib import Path

from mcbe._errors import InputError, Problem

NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"


@dataclass(frozen=True)
class Text:
    """A file's content, with every line end as a line feed."""

    file: str
    content: str

    @classmethod
    def read(cls, path: Path) -> "Text":
        try:
            raw = path.read_bytes()
        except OSError as error:
            raise InputError(Problem(str(path), "", f"cannot be read: {error.strerror}")) from error
        try:
            content = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        except UnicodeDecodeError:
            content = raw.decode("latin-1")
        # Ctrl-Z ends files written under DOS.
        return cls(str(path), re.sub(r"\r+\n?", "\n", content).rstrip("\x1a"))

    def line(self, offset: int) -> int:
        return self.content.count("\n", 0, min(offset, len(self.content.rstrip()))) + 1

    def error(self, offset: int, message: str) -> InputError:
        return InputError(Problem(self.file, f"line {self.line(offset)}", message))


def with_suffix(folder: Path, suffix: str) -> list[Path]:
    # macOS leaves a hidden "._" twin beside each file that it copies.
    paths = (path for path in folder.iterdir() if not path.name.startswith("."))
    return sorted(path for path in paths if path.suffix.lower() == suffix and path.is_file())
