"""Makes an assessment from a folder, stored texts or values in memory, always by the same checks."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.awaited import ignoring_empty_rows
from mcbe._assessment.examples import example_folders
from mcbe._assessment.findings import TOML_FILE, Findings, listed, suggestion
from mcbe._assessment.formats import Format, OwnFiles, Tables
from mcbe._assessment.input_checks import InputChecker
from mcbe._assessment.limits import MAX_TABLE_BYTES
from mcbe._assessment.schema.settings import Settings
from mcbe._assessment.tables.draws import draw_tables
from mcbe._assessment.tables.spec import TableSpec
from mcbe._assessment.tables.table import read_table
from mcbe._assessment.tables.workbook import is_sheet_name, is_workbook, sheet_text, split_name
from mcbe._assessment.text import read_bytes, read_text
from mcbe._assessment.validation import validate_settings
from mcbe._errors import InputError, Problem
from mcbe._paths import as_path
from mcbe_admb.files import in_folder

Source = Callable[[str, TableSpec], str | pd.DataFrame]
"""Gives a table as its file's text, or as a data frame."""

_TO_IMPORT = "this is of another program; make an assessment of it with `mcbe import SOURCE -o FOLDER`"
_OTHER_FILES = {
    **dict.fromkeys([".rdat", ".dat", ".tpl", ".a7inp", ".inp"], _TO_IMPORT),
    **dict.fromkeys([".csv", ".xlsx", ".xls"], f"this is a table; give the folder that holds {TOML_FILE}"),
}


def from_frames(tables: Mapping[str, pd.DataFrame]) -> Source:
    """The source of tables that are in memory. They pass the same checks as files."""

    def source(name: str, _: TableSpec) -> pd.DataFrame:
        table = pick(tables, name)
        if not isinstance(table, pd.DataFrame):
            raise InputError(Problem(name, "", f"give a pandas DataFrame, not a {type(table).__name__}"))
        return table

    return source


def pick(files: Mapping[str, Any], name: str) -> Any:
    if name not in files:
        raise InputError(Problem(name, "", f"no such file in this assessment; {suggestion(name, files)}"))
    return files[name]


def table_in(folder: Path, name: str) -> str:
    if is_workbook(name):
        file = split_name(name)[0]
        return sheet_text(read_bytes(folder / file, file, MAX_TABLE_BYTES), name)
    return read_text(folder / name, name, MAX_TABLE_BYTES)


def locate(given: str | os.PathLike[str]) -> Path:
    path, examples = as_path(given, "an assessment"), example_folders()
    for file in (path / TOML_FILE, path):
        # Path.is_file would raise for a name that is too long.
        if os.path.isfile(file) and file.suffix.lower() not in _OTHER_FILES:  # noqa: PTH113
            return file
    if str(given) in examples and not os.path.exists(path):  # noqa: PTH110
        return examples[str(given)] / TOML_FILE
    fix = f"give a folder that holds {TOML_FILE}, that file, or a bundled example ({listed(examples)})"
    raise InputError(Problem(str(given), "", _what_it_is(path) or f"no such assessment; {fix}"))


def _what_it_is(path: Path) -> str | None:
    """What a path that is no assessment holds instead, in words for an error."""
    if not os.path.isdir(path):  # noqa: PTH112
        return _OTHER_FILES.get(path.suffix.lower()) if os.path.exists(path) else None  # noqa: PTH110
    names = sorted(entry.name for entry in path.iterdir())
    if "zarr.json" in names:
        return "this is a store of results; give the assessment's folder, or read this with `mcbe summary`"
    if any(name.lower().endswith(".rdat") for name in names):
        return _TO_IMPORT
    if settings := [name for name in names if ".toml" in name.lower() and name != "pyproject.toml"]:
        return f"has no {TOML_FILE}; if {settings[0]} is meant, rename it or give its path"
    return f"has no {TOML_FILE}; give the folder that has, or start one with `mcbe init FOLDER`"


def assemble(
    format: Format,
    document: dict[str, Any],
    source: Source,
    text: str | None,
    folder: Path | None = None,
    own_files: Callable[[Settings], OwnFiles] | None = None,
    is_stored: bool = False,
) -> CheckedAssessment:
    """Checks a document and its tables, and makes them an assessment.

    `own_files` gives the files of a model that reads its own. A store's were checked before, and are not run.
    """
    findings = Findings()
    settings = validate_settings(format.settings, document, findings)
    own = None
    if format.own_files:
        findings.raise_any()
        own = (
            own_files(settings)
            if own_files
            else format.own_files(settings, folder and in_folder(folder), None)
        )
    tables: Tables = {}
    for file, spec in _files(format, settings, findings).items():
        with findings.going_on():
            columns = {column for table in tables.values() for column in table}
            if (table := read_table(source(file, spec), file, spec, findings, columns)) is not None:
                tables[file] = table
    if not (own and is_stored):
        checker = InputChecker(format, settings, tables, findings, own)
        checker.check()
        checker.run(format.check)
    findings.raise_any()
    return CheckedAssessment(format, document, settings, tables, folder, text, findings.cautions, own)


def _files(format: Format, settings: Settings, findings: Findings) -> dict[str, TableSpec]:
    specs: dict[str, TableSpec] = {}
    users = {TOML_FILE: ("", "the settings")}
    for key, file, spec in (
        *format.tables(settings, findings),
        *draw_tables(settings, findings),
    ):
        first_file, first_key = users.setdefault(file.casefold(), (file, key))
        path, sheet = split_name(file)
        if not _stays_inside(path) or not is_sheet_name("table" if sheet is None else sheet):
            fix = 'keep the table in or below that folder, and name it like "data/table.csv" or "data.xlsx#sheet"'
            findings.at_key(key, f'"{file}" is not a file name within the folder of {TOML_FILE}; {fix}')
        elif first_key != key and not (
            first_file == file and spec.shareable and specs[file].kind == spec.kind
        ):
            own = f' sheet, as in "{path}#sheet"' * is_workbook(file)
            findings.at_key(key, f'"{file}" is already the file of {first_key}; give each its own{own}')
        else:
            specs[file] = ignoring_empty_rows(spec, getattr(settings, "awaited", None))
    return specs


def _stays_inside(file: str) -> bool:
    """Whether a file's name stays within the folder on any system, as it must to be written out again."""
    parts = file.split("/")
    forbidden = any(character in '\\:*?"<>|' or character < " " for character in file)
    return not (forbidden or {"", ".", ".."} & set(parts) or len(file) > 200)
