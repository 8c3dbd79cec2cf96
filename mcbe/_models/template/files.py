"""A template and its data files within an assessment, and the numbers in them that trials change."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mcbe._assessment.findings import TOML_FILE
from mcbe._assessment.formats import Finder
from mcbe._assessment.inputs import BlockSource, Inputs
from mcbe._assessment.overlay import DELETE
from mcbe._assessment.schema.base import ANY
from mcbe._errors import InputError, Problem
from mcbe._models.protocol import Floats
from mcbe._models.template.schema import Series, TemplateSettings
from mcbe_admb.errors import TemplateError
from mcbe_admb.files import in_memory

if TYPE_CHECKING:
    from mcbe_admb.data import TemplateData

Word = tuple[str, int]
"""A number of the data: its file, and its position among that file's words."""


@contextlib.contextmanager
def blaming(key: str) -> Iterator[None]:
    """Turns the template's errors into mcbe's. One that has no line of its own is a fault of this key."""
    try:
        yield
    except TemplateError as error:
        file, line = error.place or (TOML_FILE, 0)
        place = f"line {line}" if line else key * (error.place is None)
        raise InputError(Problem(file, place, error.message)) from None


def refuse(key: str, message: str) -> InputError:
    return InputError(Problem(TOML_FILE, key, message))


@dataclass(frozen=True)
class Field:
    """Numbers of the data, with the shape that the template gives them."""

    words: list[Word]
    values: Floats
    first: tuple[int, ...]


@dataclass(frozen=True)
class Wiring:
    """How an input vector becomes the numbers that the template reads.

    A word is its own slot of the vector, or else its value in the file; times, for each input that scales it, that
    input over its value in the file.
    """

    words: list[Word]
    in_files: Floats
    set_words: NDArray[np.int64]
    set_slots: NDArray[np.int64]
    scaled: list[tuple[NDArray[np.int64], NDArray[np.int64], Floats]]
    """Words, the slot that scales each, and that slot's value in the files."""

    def numbers(self, values: Floats) -> Floats:
        """The words' values, by trial, for input vectors shaped (trial, input)."""
        numbers = np.tile(self.in_files, (len(values), 1))
        numbers[:, self.set_words] = values[:, self.set_slots]
        for words, slots, own in self.scaled:
            numbers[:, words] *= values[:, slots] / own
        return numbers


class TemplateFiles:
    """The template is not run until something is asked that only it knows."""

    def __init__(
        self, settings: TemplateSettings, find: Finder | None, texts: dict[str, str] | None = None
    ) -> None:
        self.settings = settings
        if texts is None:
            self.data = self._read(find)
            texts = self.data.texts
        self.texts = texts

    def __getstate__(self) -> dict[str, Any]:
        return {name: part for name, part in vars(self).items() if name != "data"}

    def _read(self, find: Finder | None) -> "TemplateData":
        from mcbe_admb.data import TemplateData

        with blaming("template"):
            return TemplateData(self.settings.template, find or in_memory({}))

    @cached_property
    def data(self) -> "TemplateData":
        return self._read(in_memory(self.texts))

    def changed(self, settings: TemplateSettings, find: Finder | None, texts: dict[str, str]) -> Self:
        if settings.template != self.settings.template or texts:
            own = in_memory(self.texts | texts)
            return type(self)(settings, lambda name: own(name) or (find(name) if find else None))
        same = type(self)(settings, None, self.texts)
        if "data" in vars(self):
            same.data = self.data
        return same

    def field(self, key: str, expression: str) -> Field:
        with blaming(key):
            words = self.data.words(expression)
        if not words.numbers:
            raise refuse(key, f"{expression} has no elements; remove this entry")
        return Field(
            words.numbers,
            np.reshape([self.data.number(word) for word in words.numbers], words.shape),
            words.first,
        )

    def values(self, key: str, given: str | list[float], length: int) -> Floats:
        """One number for each of so many rows, from a list or from an expression on the data."""
        with blaming(key):
            values = self.data.values(given) if isinstance(given, str) else np.array(given)
        if values.shape not in ((), (length,)):
            raise refuse(key, f"gives {values.size} numbers; give one, or {length}")
        return np.broadcast_to(values, length)

    @cached_property
    def observed(self) -> dict[str, Field]:
        """The data of each series and composition, by dotted key."""
        fields = {}
        compositions = {f"compositions.{name}": each for name, each in self.settings.compositions.items()}
        for key, entry in (self.settings.series | compositions).items():
            field = fields[key] = self.field(f"{key}.observed", entry.observed)
            if field.values.ndim != (wanted := 1 if isinstance(entry, Series) else 2):
                raise refuse(
                    f"{key}.observed", f"{entry.observed} must be a {('vector', 'matrix')[wanted - 1]}"
                )
        return fields

    def years(self, key: str) -> NDArray[np.int64]:
        """The year of each value of a series."""
        field, given = self.observed[key], self.settings.series[key].years
        if given is None:
            return field.first[0] + np.arange(len(field.words))
        return self.values(f"{key}.years", given, len(field.words)).astype(np.int64)

    def _blocks(self) -> Iterator[BlockSource]:
        for key, field in self.observed.items():
            is_series = field.values.ndim == 1
            columns = ("observed",) if is_series else tuple(map(str, range(field.values.shape[1])))
            rows = pd.DataFrame(field.values.reshape(-1, len(columns)), columns=list(columns))
            yield (
                f"{key}.observed",
                field.words[0][0],
                rows.assign(year=self.years(key)) if is_series else rows,
                columns,
                ANY,
            )

    @cached_property
    def _input_fields(self) -> dict[str, Field | None]:
        fields = {}
        for name, entry in self.settings.inputs.items():
            key = f"inputs.{name}"
            field = fields[key] = self.field(f"{key}.field", entry.field) if entry.field else None
            if field is None and not entry.scales:
                raise refuse(key, "changes nothing; give field, scales or both")
            if field and field.values.ndim:
                raise refuse(
                    f"{key}.field", f"{entry.field} is an array; name one element, or give it as scales"
                )
            if field and entry.scales and field.values == 0:
                raise refuse(
                    f"{key}.scales", f"{entry.field} is 0 in the data, so nothing can change in proportion"
                )
        return fields

    @cached_property
    def inputs(self) -> Inputs:
        own = {
            f"{key}.value": float(field.values) if field else 1.0 for key, field in self._input_fields.items()
        }
        return Inputs(self.settings, self._blocks(), own)

    @cached_property
    def wiring(self) -> Wiring:
        """Zeros and codes for missing values stay as they are, so they are constants of the recording."""
        inputs, positions, slots, scaled = self.inputs, dict[Word, int](), dict[Word, int](), []

        def set_from(key: str, word: Word, slot: int) -> None:
            if slots.setdefault(word, slot) != slot:
                raise refuse(
                    key, f"{self.data.field_of[word]} is named by another entry too; name each number once"
                )
            positions.setdefault(word, len(positions))

        def scale(words: list[Word], by: Any, own: Any) -> None:
            places = np.array([positions.setdefault(word, len(positions)) for word in words], dtype=np.int64)
            scaled.append((places, np.broadcast_to(by, len(words)), np.broadcast_to(own, len(words))))

        for key, field in self.observed.items():
            chosen, own_slots = np.flatnonzero(field.values > 0), inputs.slots_of(f"{key}.observed")
            for place in chosen:
                set_from(f"{key}.observed", field.words[place], own_slots[place])
            for expression in getattr(self.settings.series.get(key), "scales", ()):
                if len(words := self.field(f"{key}.scales", expression).words) != len(field.words):
                    raise refuse(f"{key}.scales", f"{expression} must be as long as the series")
                scale([words[place] for place in chosen], own_slots[chosen], field.values[chosen])
        for name, entry in self.settings.inputs.items():
            key, slot = f"inputs.{name}", inputs.slot(entry.value)
            if own := self._input_fields[key]:
                set_from(f"{key}.field", own.words[0], slot)
            for expression in entry.scales:
                scale(self.field(f"{key}.scales", expression).words, slot, own.values if own else 1.0)
        return Wiring(
            words=list(positions),
            in_files=np.array([self.data.number(word) for word in positions]),
            set_words=np.array([positions[word] for word in slots], dtype=np.int64),
            set_slots=np.array(list(slots.values()), dtype=np.int64),
            scaled=scaled,
        )

    def with_inputs(self, values: Floats) -> tuple[dict[str, str], dict[str, Any]]:
        """The files that hold this input vector, so that ADMB can fit them; and the keys that they make needless."""
        wiring = self.wiring
        numbers = wiring.numbers(values[None])[0]
        changed = {
            wiring.words[place]: numbers[place] for place in np.flatnonzero(numbers != wiring.in_files)
        }
        given = [name for name, entry in self.settings.inputs.items() if not np.isnan(entry.value.value)]
        return self.data.with_numbers(changed), {f"inputs.{name}.value": DELETE for name in given}
