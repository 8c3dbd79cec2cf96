"""What differs between the assessments of one model and another's."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mcbe._assessment.catch_age import tables as catch_age_tables
from mcbe._assessment.findings import Findings
from mcbe._assessment.schema.base import Domain
from mcbe._assessment.schema.catch_age import CatchAgeSettings
from mcbe._assessment.schema.settings import Settings
from mcbe._assessment.tables.table import TableSpec

Tables = dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Format:
    """Each function's first argument is an instance of `settings`."""

    settings: type[Settings]
    tables: Callable[[Any, Findings], Iterable[tuple[str, str, TableSpec]]]
    """Each table's key in the TOML, its file and its description."""
    blocks: Callable[[Any, Tables], Iterable[tuple[str, str, pd.DataFrame, tuple[str, ...], Domain]]]
    """The inputs within the tables: name, file, rows, columns and possible values."""


DEFAULT_MODEL = "catch_age"
FORMATS = {
    "catch_age": Format(CatchAgeSettings, catch_age_tables.table_specs, catch_age_tables.input_blocks),
}
