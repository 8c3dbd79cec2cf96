"""A template with its data read, and the place in the files of each of those numbers."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcbe_admb.errors import TemplateError
from mcbe_admb.files import Files, Finder, in_memory
from mcbe_admb.meaning.surroundings import Word
from mcbe_admb.meaning.values import CONSTANT, Cell, Matrix, Value, Vector, cells_of, copy_of, described
from mcbe_admb.parsing import syntax
from mcbe_admb.parsing.cpp import parse_expression
from mcbe_admb.parsing.effects import names_in
from mcbe_admb.parsing.sections import parse_template
from mcbe_admb.session import Session, without_collection
from mcbe_admb.tape import operations as op
from mcbe_admb.tape.graph import DATA, Node


@dataclass(frozen=True)
class Shaped:
    """What an expression gives, as a flat list with its shape."""

    numbers: list[Value]
    shape: tuple[int, ...]
    first: tuple[int, ...]
    """The first index of each dimension."""


def shaped(value: Value) -> Shaped:
    if isinstance(value, Vector):
        return Shaped(value.numbers(), (len(value.numbers()),), (value.first,))
    if not isinstance(value, Matrix):
        return Shaped([value], (), ())
    rows = [shaped(row) for row in value.rows]
    if len({(row.shape, row.first) for row in rows}) != 1:
        raise TemplateError(
            f"{described(value)} is empty or has rows of several lengths; name one of its rows"
        )
    return Shaped(value.numbers(), (len(rows), *rows[0].shape), (value.first, *rows[0].first))


class TemplateData:
    """A template that has been run as far as its preliminary calculations. It pickles as its files."""

    def __init__(self, name: str, find: Finder) -> None:
        files = Files(find)
        with without_collection():
            self.template = parse_template(name, files)
            self.session = Session(self.template, files, {})
        self.texts = files.texts
        """Each file that it has read, by name."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_texts, (self.template.file, self.texts)

    @property
    def fields(self) -> list[str]:
        """The names of the data, in the order of reading."""
        return list(self.session.declarer.fields)

    @property
    def names(self) -> list[str]:
        """All the variables that the template declares."""
        return list(self.session.machine.members)

    def rank(self, name: str) -> int | None:
        """How many dimensions a variable has; None if there is no such variable."""
        variable = self.session.machine.members.get(name)
        return variable and getattr(variable, "rank", int(isinstance(variable, Vector)))  # type: ignore[return-value]

    @property
    def objective(self) -> str:
        """The name of the objective."""
        members, cell = self.session.machine.members, self.session.declarer.objective
        return next(name for name in members if members[name] is cell)

    @property
    def is_estimated(self) -> NDArray[np.bool_]:
        """Whether each parameter is estimated, in the order of a .par."""
        return np.array([each.phase > 0 for each in self.session.declarer.parameters])

    def values(self, expression: str) -> NDArray[np.float64]:
        """What an expression gives before the first evaluation."""
        value = shaped(self.session.value_of(expression))
        return np.reshape([self.session.machine.real(number) for number in value.numbers], value.shape)

    def number(self, word: Word) -> float:
        return self.session.surroundings.data_files[word[0]].number(word[1], "the data")

    def words(self, expression: str) -> Shaped:
        """Where the numbers of a field, or of a part such as `catch(1990,2000)`, stand in the files."""
        machine, parsed = self.session.machine, parse_expression(expression)
        name = _field_named_by(parsed, self.session.declarer.fields)
        if name is None:
            what = ", ".join(sorted(names_in(parsed))) or expression
            raise TemplateError(
                f"{what} is not read from the data files; name an init_ variable of DATA_SECTION"
            )
        machine.locals = {name: self._tagged(name)}
        try:
            chosen = shaped(self.session.value_of(expression))
        finally:
            machine.locals = {}
        if not all(type(number) is Node and number.operation is op.INPUT for number in chosen.numbers):
            raise TemplateError(f"give {name}, or a part of it, with no arithmetic")
        return Shaped([number.detail for number in chosen.numbers], chosen.shape, chosen.first)

    def _tagged(self, name: str) -> Any:
        """A copy of a field whose elements say where they were read."""
        variable, words = self.session.declarer.fields[name]
        copy = Cell([0.0], 0, CONSTANT) if isinstance(variable, Cell) else copy_of(variable, CONSTANT, name)
        for (_, cell), word in zip(cells_of(copy), words, strict=False):
            cell.storage[cell.index] = Node(op.INPUT, (), DATA, 0)
            cell.storage[cell.index].detail = word
        return copy

    def with_numbers(self, numbers: Mapping[Word, float]) -> dict[str, str]:
        """The data files' texts with these numbers in place of those words, and all else as it was."""
        by_file: dict[str, dict[int, float]] = {}
        for (file, position), number in numbers.items():
            by_file.setdefault(file, {})[position] = number
        files = self.session.surroundings.data_files
        return self.texts | {name: files[name].with_numbers(own) for name, own in by_file.items()}

    @cached_property
    def field_of(self) -> dict[Word, str]:
        return {word: name for name, (_, words) in self.session.declarer.fields.items() for word in words}


def _field_named_by(expression: syntax.Expression, fields: Mapping[str, Any]) -> str | None:
    """The field that is indexed, or passed to a function such as `column`."""
    match expression:
        case syntax.Name(name) if name in fields:
            return name
        case syntax.Call(syntax.Name(name), [first, *_]) if name not in fields:
            return _field_named_by(first, fields)
        case syntax.Call(inner, _) | syntax.Member(inner, _):
            return _field_named_by(inner, fields)
    return None


def _from_texts(name: str, texts: Mapping[str, str]) -> TemplateData:
    return TemplateData(name, in_memory(texts))
