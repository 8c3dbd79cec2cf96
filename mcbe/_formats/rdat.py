"""Reads an .rdat: an R list, as ADMB writes it or as R's `dput` saves it again.

A list becomes a dict, a data frame or a matrix a DataFrame, a named vector a Series, a lone value a float or
a str, and any other vector an array. NA becomes NaN, and labels are strings.
"""

import math
import re
from typing import Any

import numpy as np
import pandas as pd

from mcbe._errors import InputError
from mcbe._formats.text import NUMBER, Text

_BLANK = r"(?:\s+|\#[^\n]*)*+"
_NOT_FINITE = r"(?:[-+]?(?:(?i:nan(?:\(ind\))?|inf)|1\.\#\w+(?:[-+]\d+)?)|NA(?:_real_|_integer_)?)(?![\w.])"
_TOKEN = re.compile(
    rf"""{_BLANK}(?P<token>
        (?P<number>{_NOT_FINITE}|{NUMBER}L?)
      | (?P<string>"(?:[^"\\\n]|\\.)*+"|`[^`\n]*`)
      | (?P<word>[A-Za-z.][\w.]*)
      | (?P<mark>[(),=:])
      | (?P<end>\Z)
      | (?P<other>.))""",
    re.VERBOSE,
)
_PLAIN_NUMBERS = re.compile(r"([-+0-9.eE,\s]++)\)")
_CONSTANTS = {"NULL": None, "TRUE": 1.0, "FALSE": 0.0, "NA_character_": ""}
_EMPTY_VECTORS = ("numeric", "integer", "character", "logical")
_ATTRIBUTES = {".Names": "names", ".Dim": "dim", ".Dimnames": "dimnames"}
_MAX_DEPTH = 40
_MAX_RANGE = 1_000_000

Arguments = list[tuple[str | None, Any]]


def parse_rdat(text: Text) -> dict[str, Any]:
    parser = _Parser(text)
    value = parser.value(depth=0)
    if parser.kind != "end":
        raise parser.unexpected("the end of the file")
    if not isinstance(value, dict):
        raise text.error(0, "this is no named R list; give the .rdat that BAM or ASAP wrote")
    return value


class _Parser:
    def __init__(self, text: Text) -> None:
        self.text = text
        self._advance(0)

    def _advance(self, offset: int | None = None) -> None:
        match = _TOKEN.match(self.text.content, self.end if offset is None else offset)
        assert match is not None
        self.token, self.start = match["token"], match.start("token")
        self.end: int = match.end()
        self.kind = next(
            k for k in ("number", "mark", "string", "word", "end", "other") if match[k] is not None
        )

    def unexpected(self, wanted: str) -> InputError:
        if self.kind == "end":
            return self.text.error(self.start, "the file is cut short here; copy it again, or rerun BAM")
        return self.text.error(
            self.start, f"expected {wanted} but found {self.token[:30]!r}; the file is damaged or is no .rdat"
        )

    def value(self, depth: int) -> Any:
        kind, token, start = self.kind, self.token, self.start
        if depth > _MAX_DEPTH:
            raise self.text.error(start, "lists are nested too deeply; the file is damaged")
        if kind == "word" and token in ("c", "list", "structure", *_EMPTY_VECTORS):
            self._advance()
            return self._call(token, start, depth)
        if kind not in ("number", "string") and token not in _CONSTANTS:
            raise self.unexpected("a number, a string, c(), list() or structure()")
        self._advance()
        if kind == "number":
            return self._range(_number(token)) if self.token == ":" else _number(token)
        return token[1:-1] if kind == "string" else _CONSTANTS[token]

    def _range(self, first: float) -> Any:
        self._advance()
        last = _number(self.token) if self.kind == "number" else math.nan
        if not abs(last - first) < _MAX_RANGE:
            raise self.unexpected("the end of a range")
        self._advance()
        return first + math.copysign(1, last - first) * np.arange(int(abs(last - first)) + 1)

    def _call(self, function: str, start: int, depth: int) -> Any:
        if self.token != "(":
            raise self.unexpected("'('")
        if function == "c" and (numbers := self._plain_numbers()) is not None:
            return numbers
        arguments = self._arguments(depth)
        try:
            if function == "structure":
                return _structure(arguments)
            if function == "list":
                return _list(arguments)
            return _vector(arguments if function == "c" else [])
        except (ValueError, TypeError, OverflowError) as error:
            message = f"the {function}() that starts here is damaged: {error}"
            raise self.text.error(start, message) from error

    def _plain_numbers(self) -> Any:
        """Reads a stretch of plain numbers, as most of a file is, with numpy: far faster than a token at a time."""
        match = _PLAIN_NUMBERS.match(self.text.content, self.end)
        if match is None:
            return None
        try:
            numbers = np.array(match[1].split(","), dtype=float)
        except ValueError:
            return None
        self._advance(match.end())
        return numbers

    def _arguments(self, depth: int) -> Arguments:
        arguments: Arguments = []
        self._advance()
        while self.token != ")":
            if arguments:
                if self.token != ",":
                    raise self.unexpected("',' or ')'")
                self._advance()
            arguments.append((self._name(), self.value(depth + 1)))
        self._advance()
        return arguments

    def _name(self) -> str | None:
        following = _TOKEN.match(self.text.content, self.end) if self.kind in ("word", "string") else None
        if following is None or following["token"] != "=":
            return None
        name = self.token.strip('"`')
        self._advance(following.end())
        return name


def _number(token: str) -> float:
    # Microsoft's compilers print what is not finite as 1.#INF or 1.#QNAN.
    return math.nan if "na" in token.lower() or "#" in token else float(token.rstrip("L"))


def _list(arguments: Arguments) -> Any:
    if any(name is not None for name, _ in arguments):
        return dict(arguments)
    return [value for _, value in arguments]


def _vector(arguments: Arguments) -> Any:
    values = [value for _, value in arguments]
    if not all(isinstance(value, float | str) for value in values):
        raise ValueError("it holds something that is neither a number nor a string")
    vector = np.array(values, dtype=object if any(isinstance(value, str) for value in values) else float)
    names = [name for name, _ in arguments]
    return pd.Series(vector, index=names) if any(names) else vector


def _labels(values: Any) -> list[str]:
    return [value if isinstance(value, str) else f"{value:g}" for value in np.atleast_1d(values)]


def _structure(arguments: Arguments) -> Any:
    if not arguments:
        raise ValueError("it is empty")
    content = arguments[0][1]
    attributes = {_ATTRIBUTES.get(name or "", name): value for name, value in arguments[1:]}
    if "dim" in attributes:
        return _matrix(content, attributes["dim"], attributes.get("dimnames"))
    if attributes.get("names") is not None:
        names = _labels(attributes["names"])
        is_list = isinstance(content, dict | list)
        values = list(content.values()) if isinstance(content, dict) else content
        values = values if is_list else np.atleast_1d(values)
        if len(names) != len(values) and not isinstance(content, dict):
            raise ValueError(f"it has {len(values)} values for {len(names)} names")
        if not is_list:
            return pd.Series(values, index=names)
        # ADMB names each item twice, and a template may write one key twice.
        content = content if isinstance(content, dict) and None not in content else _named(names, values)
    if "row.names" in attributes and isinstance(content, dict):
        return _data_frame(content, attributes["row.names"])
    return content


def _named(names: list[str], values: Any) -> dict[str, Any]:
    if len(names) != len(values):
        raise ValueError(f"it has {len(values)} values for {len(names)} names")
    return dict(zip(names, values, strict=True))


def _matrix(content: Any, dim: Any, dimnames: Any) -> Any:
    values, shape = np.atleast_1d(content), [int(size) for size in np.atleast_1d(dim)]
    if values.size != math.prod(shape):
        raise ValueError(f"it has {values.size} values for a shape of {' by '.join(map(str, shape))}")
    values = values.reshape(shape, order="F")
    if len(shape) != 2:
        return values
    labels = list(dimnames.values()) if isinstance(dimnames, dict) else dimnames or [None, None]
    rows, columns = (None if names is None else _labels(names) for names in labels)
    return pd.DataFrame(values, index=rows, columns=columns)


def _data_frame(columns: dict[str, Any], row_names: Any) -> pd.DataFrame:
    arrays = {name: np.atleast_1d(np.asarray(column)) for name, column in columns.items()}
    lengths = {len(array) for array in arrays.values()}
    if len(lengths) > 1:
        usual = max(lengths, key=[len(array) for array in arrays.values()].count)
        odd = next(name for name, array in arrays.items() if len(array) != usual)
        raise ValueError(f"its column {odd} has {len(arrays[odd])} values where the others have {usual}")
    labels = _labels(row_names)
    return pd.DataFrame(arrays, index=labels if lengths == {len(labels)} else None)
