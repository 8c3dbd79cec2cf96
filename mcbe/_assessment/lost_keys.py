"""Names the keys that an edit loses by giving a table another form, which replaces the whole table."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from typing import Any

from pydantic import ValidationError

from mcbe._assessment.findings import TOML_FILE, listed
from mcbe._assessment.overlay import DELETE, TABLES_OF_EDITS, TAGS, value_at
from mcbe._assessment.schema.base import Section
from mcbe._errors import Problem

Document = dict[str, Any]
Place = tuple[str, ...]


def lost_keys(
    old: Document, new: Document, edits: Mapping[str, Any], schema: type[Section]
) -> dict[str, str]:
    """A caution for each table, by its dotted key, that has lost keys which its new form could have taken."""
    deleted, cautions = set(_deleted(edits, "")), {}
    for place, tag, before, after in _reformed(old, new, ()):
        table = ".".join(place)
        gone = {key: value for key, value in before.items() if key not in after}
        gone = {key: value for key, value in gone.items() if f"{table}.{key}" not in deleted}
        if table in deleted or not gone:
            continue
        if not _takes(new, place, gone, schema):
            gone = {key: value for key, value in gone.items() if _takes(new, place, {key: value}, schema)}
        if gone:
            message = (
                f'{tag} = "{after[tag]}" replaces the whole table, and so drops '
                f"{listed(f'{table}.{key}' for key in gone)}. Repeat in the edit what is to stay, and give "
                f'"{DELETE}" for what is to go.'
            )
            cautions[table] = str(Problem(TOML_FILE, table, message))
    return cautions


def _deleted(edits: Mapping[str, Any], above: str) -> Iterator[str]:
    for key, edit in edits.items():
        if isinstance(edit, Mapping):
            yield from _deleted(edit, f"{above}{key}.")
        elif isinstance(edit, str) and edit == DELETE:
            yield f"{above}{key}"


def _reformed(old: Any, new: Any, place: Place) -> Iterator[tuple[Place, str, Document, Document]]:
    """Each table whose form or distribution differs: its place, which of the two, and the table before and after."""
    if not (isinstance(old, dict) and isinstance(new, dict)) or TABLES_OF_EDITS.keys() & place[-1:]:
        return
    for tag in TAGS:
        if tag in old and tag in new and old[tag] != new[tag]:
            yield place, tag, old, new
            return
    for key in [key for key in old if key in new]:
        yield from _reformed(old[key], new[key], (*place, key))


def _takes(document: Document, place: Place, keys: Document, schema: type[Section]) -> bool:
    """Whether the settings stay valid with these keys added to the table at this place."""
    extended = deepcopy(document)
    value_at(extended, place).update(keys)
    try:
        schema.model_validate(extended)
    except ValidationError:
        return False
    return True
