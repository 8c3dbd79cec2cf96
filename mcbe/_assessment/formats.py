"""What differs between the assessments of one model and another's."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mcbe._assessment.checker import Checker
from mcbe._assessment.findings import Findings
from mcbe._assessment.inputs import BlockSource
from mcbe._assessment.schema.settings import Settings
from mcbe._assessment.tables.spec import TableSpec

Tables = dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Format:
    """Each function's first argument is an instance of `settings`."""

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
