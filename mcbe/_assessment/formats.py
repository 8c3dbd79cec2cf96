"""What differs between the assessments of one model and another's."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mcbe._assessment.checker import Checker
from mcbe._assessment.findings import Findings
from mcbe._assessment.schema.base import Domain
from mcbe._assessment.schema.settings import Settings
from mcbe._assessment.tables.table import TableSpec
from mcbe._models.catch_age import description
from mcbe._models.catch_age.checks import keys as checks
from mcbe._models.catch_age.checks import tables
from mcbe._models.catch_age.schema.settings import CatchAgeSettings
from mcbe._models.production import checks as production
from mcbe._models.production.schema import ProductionSettings

Tables = dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Format:
    """Each function's first argument is an instance of `settings`."""

    settings: type[Settings]
    tables: Callable[[Any, Findings], Iterable[tuple[str, str, TableSpec]]]
    """Each table's key in the TOML, its file and its description."""
    blocks: Callable[[Any, Tables], Iterable[tuple[str, str, pd.DataFrame, tuple[str, ...], Domain]]]
    """The inputs within the tables: name, file, rows, columns and possible values."""
    check: Callable[[Checker[Any]], None]
    """Checks keys and tables against each other."""
    describe: Callable[[Any, Tables], Iterable[tuple[str, str]]]
    """Lines for `mcbe check`, each with its heading."""
    reserved_names: tuple[str, ...]
    """The store's arrays and coordinates beside the draws, whose names no draw may take."""


DEFAULT_MODEL = "catch_age"
FORMATS = {
    "catch_age": Format(
        CatchAgeSettings,
        tables.table_specs,
        tables.input_blocks,
        checks.check,
        description.describe,
        checks.RESERVED_NAMES,
    ),
    "production": Format(
        ProductionSettings,
        production.table_specs,
        production.input_blocks,
        production.check,
        production.describe,
        production.RESERVED_NAMES,
    ),
}
