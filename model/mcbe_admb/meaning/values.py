"""What an expression can stand for: numbers, arrays, text and streams."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from mcbe_admb.datafile import DataFile
from mcbe_admb.errors import TemplateError
from mcbe_admb.tape.graph import Node

Value = Any
"""An int, a float, a str, a Node for a real number that is not yet known, or one of the classes below."""

WHOLE, CONSTANT, VARIABLE, OTHER = range(4)
"""What a variable or an array holds: int, double, dvariable, or else text or a stream."""


@dataclass(frozen=True, slots=True)
class Whole:
    """A whole number that is not yet known."""

    node: Node
    is_truth: bool = False
    """Whether it can only be 0 or 1."""


@dataclass(frozen=True, slots=True)
class Counter:
    """A whole number within a rolled loop, with its value in each iteration."""

    values: tuple[int, ...]

    def __hash__(self) -> int:
        return hash((self.values[0], self.values[-1]))


class Cell:
    """Where one number or text is kept: a variable, or an element of an array."""

    __slots__ = ("index", "kind", "storage")

    def __init__(self, storage: list[Value], index: int, kind: int) -> None:
        self.storage, self.index, self.kind = storage, index, kind


class Vector:
    """Numbers indexed from `first` to `last`. Element i is `storage[i + offset]`, which a slice shares."""

    __slots__ = ("first", "is_slice", "kind", "last", "name", "offset", "storage")

    def __init__(self, storage: list[Value], first: int, kind: int, name: str = "") -> None:
        self.storage, self.first, self.last, self.offset = storage, first, first + len(storage) - 1, -first
        self.kind, self.name, self.is_slice = kind, name, False

    def numbers(self) -> list[Value]:
        return self.storage[self.first + self.offset : self.last + 1 + self.offset]

    def part(self, first: int, last: int) -> "Vector":
        if first <= last:
            check_index(self, first)
            check_index(self, last)
        part = Vector([], first, self.kind, self.name)
        part.storage, part.offset, part.last, part.is_slice = (
            self.storage,
            self.offset,
            max(last, first - 1),
            True,
        )
        return part

    def shift(self, first: int) -> None:
        distance = first - self.first
        self.first, self.last, self.offset = first, self.last + distance, self.offset - distance


class Matrix:
    """An array of two or more dimensions: rows indexed from `first`, which need not have one length."""

    __slots__ = ("first", "kind", "name", "rank", "rows")

    def __init__(self, rows: list[Any], first: int, kind: int, rank: int = 2, name: str = "") -> None:
        self.rows, self.first, self.kind, self.rank, self.name = rows, first, kind, rank, name

    @property
    def last(self) -> int:
        return self.first + len(self.rows) - 1

    def row(self, index: int) -> Any:
        check_index(self, index)
        return self.rows[index - self.first]

    def numbers(self) -> list[Value]:
        return [number for vector in vectors_of(self) for number in vector.numbers()]


Array = Vector | Matrix


class Sink:
    """An output stream. What a template writes is dropped."""


class Source:
    """An input stream, which reads a file of the template's folder."""

    def __init__(self, file: DataFile | None, name: str) -> None:
        self.file, self.name, self.position = file, name, 0


def check_index(array: Array, index: int) -> None:
    if not array.first <= index <= array.last:
        extent = (
            f"runs from {array.first} to {array.last}" if array.first <= array.last else "has no elements"
        )
        raise TemplateError(
            f"index {index} is outside {array.name or 'an array'}, which {extent}. "
            "ADMB's optimised build would use whatever lies there; correct the index or the array's bounds"
        )


def vectors_of(array: Array) -> Iterator[Vector]:
    """The array itself if it is a vector, and otherwise its innermost rows."""
    if isinstance(array, Vector):
        yield array
    else:
        for row in array.rows:
            yield from vectors_of(row)


def cells_of(holder: Cell | Array) -> Iterator[tuple[tuple[int, ...], Cell]]:
    """Each element's indices and cell, in the order in which ADMB reads them."""
    if isinstance(holder, Cell):
        yield (), holder
    elif isinstance(holder, Vector):
        for index in range(holder.first, holder.last + 1):
            yield (index,), Cell(holder.storage, index + holder.offset, holder.kind)
    else:
        for index, row in enumerate(holder.rows, start=holder.first):
            yield from (((index, *indices), cell) for indices, cell in cells_of(row))


def copy_of(array: Array, kind: int | None = None, name: str = "") -> Any:
    kind = array.kind if kind is None else kind
    if isinstance(array, Matrix):
        return Matrix([copy_of(row, kind, name) for row in array.rows], array.first, kind, array.rank, name)
    numbers = array.numbers()
    if array.kind == WHOLE and kind != WHOLE:
        numbers = [number.node if type(number) is Whole else float(number) for number in numbers]
    return Vector(numbers, array.first, kind, name)


def described(value: Value) -> str:
    """What a value is, for a message."""
    if isinstance(value, Vector | Matrix):
        what = "vector" if isinstance(value, Vector) else "matrix" if value.rank == 2 else "array"
        return f"the {what} {value.name}" if value.name else f"a {what}"
    if isinstance(value, Sink | Source):
        return "a stream"
    return "text" if isinstance(value, str) else "nothing" if value is None else "a number"
