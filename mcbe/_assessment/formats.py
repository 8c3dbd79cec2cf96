"""What differs between the assessments of one model and another's."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mcbe._assessment.checker import Checker
from mcbe._assessment.findings import Findings
from mcbe._assessment.inputs import BlockSource, Inputs
from mcbe._assessment.schema.settings import Settings
from mcbe._assessment.tables.spec import TableSpec

Tables = dict[str, pd.DataFrame]


Finder = Callable[[str], tuple[str, str] | None]
"""A function from a file's name to its true name and its text; or to None if the assessment has no such file."""


class OwnFiles(Protocol):
    """Files that a model reads in its own way, as a template reads its data. They hold the model's inputs."""

    texts: dict[str, str]

    @property
    def inputs(self) -> Inputs: ...

    def changed(self, settings: Any, find: Finder | None, texts: dict[str, str]) -> Self:
        """The files under other settings, with these texts in place of its own. `find` gives any that it lacks."""

    def with_inputs(self, values: NDArray[np.float64]) -> tuple[dict[str, str], dict[str, Any]]:
        """The texts that hold this input vector, and the edits of the TOML that go with them."""


@dataclass(frozen=True)
class Format:
    """How one model's assessments are read and checked. Each function first takes an instance of `settings`."""

    settings: type[Settings]
    tables: Callable[[Any, Findings], Iterable[tuple[str, str, TableSpec]]]
    """Each table's key in the TOML, its file and its description."""
    blocks: Callable[[Any, Tables], Iterable[BlockSource]]
    """The inputs within the tables: name, file, rows, columns and possible values."""
    check: Callable[[Checker[Any]], None]
    """Checks keys and tables against each other."""
    describe: Callable[[Any, Tables], Iterable[tuple[str, str]]]
    """Lines for `mcbe check`, each with its heading."""
    reserved_names: tuple[str, ...] = ("trial", "year")
    """The store's arrays and coordinates beside the draws, whose names no draw may take."""
    cautions: Callable[[Any, Tables], Iterable[str]] = lambda _settings, _tables: ()
    """Warnings of what a sound assessment may hold, but is more often a mistake."""
    own_files: Callable[..., OwnFiles] | None = None
    """Takes the settings, and a `find` to read the files through, or else their `texts`."""

    def inputs(self, settings: Settings, tables: Tables, own_files: OwnFiles | None) -> Inputs:
        return own_files.inputs if own_files else Inputs(settings, self.blocks(settings, tables))
