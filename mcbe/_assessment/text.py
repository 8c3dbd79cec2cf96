"""Files as text, in whichever encoding they were saved, and assessment.toml as plain values."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from mcbe._assessment.findings import suggestion
from mcbe._assessment.limits import MAX_NESTING, MAX_TOML_BYTES
from mcbe._assessment.overlay import TABLES_OF_EDITS
from mcbe._errors import InputError, Problem

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_TOO_DEEP = f"is nested more than {MAX_NESTING} levels deep; flatten it"
_DOTTED_YEAR = re.compile(r"(?<![\w-])[A-Za-z_]\w{0,40}\.\d{4}(?=[\w.]{0,80}[ \t]*=)")
_TOML_HINTS = {
    r"[“”‘’]": 'use plain quotation marks (")',
    "\u00a0": "type a plain space in place of the no-break space",
    r"=\s*-?\d+,\d": "write decimals with a point",
    r"=\s*(\d+:\d+|c\()": "write a span as [first, last], and a list in square brackets",
    r"^[\w.]+\s*<-": "write = in place of <-",
    r"=\s*-?\.\d": "write a 0 before the decimal point",
    r'"[^"]*\\': "write / in place of \\",
    r"=\s*(TRUE|FALSE|True|False)\b": "write true and false in lower case",
    r"=\s*(?!true|false)[A-Za-z]": "put text in quotation marks",
}


def read_bytes(path: Path, name: str, max_bytes: int) -> bytes:
    """A file's bytes, up to a limit on its size. Errors call the file `name`."""
    if path.is_dir():
        raise InputError(Problem(name, "", "is a folder; give the file in it"))
    if not path.is_file():
        beside = [neighbour.name for neighbour in path.parent.iterdir()] if path.parent.is_dir() else []
        raise InputError(Problem(name, "", f"no such file in {path.parent}; {suggestion(path.name, beside)}"))
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(Problem(name, "", f"cannot be read: {error.strerror}")) from None
    if len(data) > max_bytes:
        raise InputError(Problem(name, "", f"is larger than the limit of {max_bytes / 1e6:g} MB"))
    return data


def read_text(path: Path, name: str, max_bytes: int) -> str:
    """The file's text with plain line ends."""
    data = read_bytes(path, name, max_bytes)
    if data.startswith(_WORKBOOKS):
        fix = "save it as text (a table as CSV, or as a workbook whose name ends in .xlsx)"
        raise InputError(Problem(name, "", f"is a workbook or an archive; {fix}"))
    text = _decode(data)
    if text is None or "\0" in text:
        raise InputError(Problem(name, "", "is not text in a known encoding; save it as UTF-8"))
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str | None:
    encodings = [encoding for mark, encoding in _MARKS.items() if data.startswith(mark)]
    if not encodings and b"\0" in data[:2]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return None


def read_toml(path: Path) -> tuple[dict[str, Any], str]:
    """A TOML file's values and its text."""
    text = read_text(path, path.name, MAX_TOML_BYTES)
    return parse_toml(text, path.name), text


def parse_toml(text: str, name: str) -> dict[str, Any]:
    # The parser's memory grows with the square of a dotted key's length.
    if re.search(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]{0,99}"|'[^'\n]{0,99}')[ \t]*+){99}""", text):
        raise InputError(Problem(name, "", _TOO_DEEP))
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise InputError(Problem(name, "", _TOO_DEEP)) from None
    except ValueError as error:
        raise InputError(_syntax_problem(str(error), text, name)) from None
    _check_extent(document, name, ())
    for key, section in TABLES_OF_EDITS.items():
        if isinstance(table := document.get(section), dict) and key in table and _DOTTED_YEAR.search(text):
            table[key] = as_edits(text)[section][key]
    return document


def as_edits(text: str) -> dict[str, Any]:
    """TOML text as edits. Dotted keys that name a year stay dotted, so that they change only that period."""
    try:
        return tomllib.loads(_DOTTED_YEAR.sub(r'"\g<0>"', text))
    except ValueError:  # The match lay within quotation marks.
        return tomllib.loads(text)


def _syntax_problem(error: str, text: str, name: str) -> Problem:
    matched = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", error, re.DOTALL)
    if not matched:
        return Problem(name, "", f"is not valid TOML: {error}")
    line = text.split("\n")[int(matched[2]) - 1].strip()[:120]
    hints = (hint for pattern, hint in _TOML_HINTS.items() if re.search(pattern, line))
    repeated = re.search("overwrite|twice|Duplicate", error)
    fix = "give each key and table once" if repeated else next(hints, "correct this line")
    return Problem(name, f"line {matched[2]}", f"`{line}` is not valid TOML ({matched[1]}); {fix}")


def _check_extent(node: Any, name: str, path: tuple[str, ...]) -> None:
    if len(path) > MAX_NESTING:
        raise InputError(Problem(name, path[0], _TOO_DEEP))
    if isinstance(node, int) and not -(2**63) <= node < 2**63:
        raise InputError(Problem(name, ".".join(path), "is too large for a whole number"))
    if isinstance(node, dict | list):
        for key, item in node.items() if isinstance(node, dict) else enumerate(node):
            _check_extent(item, name, (*path, str(key)))
