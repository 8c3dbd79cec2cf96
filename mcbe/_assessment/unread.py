"""Warnings of tables that lie with an assessment but that no key names."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from mcbe._assessment.findings import TOML_FILE
from mcbe._assessment.limits import MAX_NAMED, MAX_TABLE_BYTES, MAX_TOML_BYTES
from mcbe._assessment.tables.workbook import is_workbook, sheet_names, split_name
from mcbe._assessment.text import read_bytes, read_text
from mcbe._errors import InputError

_INPUT_HEADER = re.compile(r"""(^|[,;\t|])["' ]*(year|yr|age|fleet|index)["' ]*([,;\t|]|$)""", re.I | re.M)
_RESULT_HEADER = re.compile(r"\b(trial|scenario|ssb|predicted|f_apical)\b")
_FIXES = {
    "discards": 'give its fleets kind = "discards" and this table as tables.discards',
    "indices": "declare its indices under [indices] and this table as tables.indices",
}


def unread_tables(toml: Path, document: dict[str, Any], read: Collection[str]) -> Iterator[tuple[str, str]]:
    """The name of each table that no key names, with its warning.

    A sensitivity run or another TOML file in the folder may have a use for one.
    """
    other_uses = repr([document.get(section) for section in ("diagnostics", "ensemble")])
    for other in set(toml.parent.glob("*.toml")) - {toml}:
        with suppress(InputError):
            other_uses += read_text(other, other.name, MAX_TOML_BYTES)
    names = {name.casefold() for name in read}
    declared = [name for name in document.get("tables", {}).values() if isinstance(name, str)]
    for name in dict.fromkeys(_tables_near(toml.parent, [*read, *declared], names)):
        if name.casefold() not in names and name.rpartition("/")[2] not in other_uses:
            sheet = split_name(name)[1]
            fix = _FIXES.get((sheet or Path(name).stem).lower(), f"name it in {TOML_FILE}")
            away = 'start the sheet\'s name with "#"' if sheet else "move it to another folder"
            yield (
                name,
                f"{name} is not read, so its data do not count. If they should, {fix}; if not, {away}.",
            )


def _tables_near(folder: Path, named: Collection[str], read: Collection[str]) -> Iterator[str]:
    """The files and sheets that look like data, in the folders that hold the named tables."""
    books = {split_name(name)[0].casefold() for name in read if is_workbook(name)}
    for parent in sorted({Path(), *(Path(split_name(name)[0]).parent for name in named)}):
        paths = sorted(
            path
            for path in (folder / parent).glob("[!.~]*")
            if path.suffix.lower() in (".csv", ".tsv", ".xlsx")
        )
        for path in paths[:MAX_NAMED]:
            name = (parent / path.name).as_posix()
            if name.casefold() in read:
                continue
            with suppress(InputError):
                if name.casefold() in books:
                    sheets = sheet_names(read_bytes(path, name, MAX_TABLE_BYTES), name)
                    yield from (f"{name}#{sheet}" for sheet in sheets)
                elif is_workbook(name) or _looks_like_data(read_text(path, name, MAX_TABLE_BYTES)[:2000]):
                    yield name


def _looks_like_data(start: str) -> bool:
    return bool(_INPUT_HEADER.search(start)) and not _RESULT_HEADER.search(start)
