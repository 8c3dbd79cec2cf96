"""Validates the TOML against the schema, and words the schema's complaints for the person who wrote it."""

import re
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from mcbe._assessment.findings import TOML_FILE, Findings, suggestion
from mcbe._assessment.schema.base import Section
from mcbe._assessment.schema.settings import FORMAT_VERSION, Settings
from mcbe._errors import InputError, Problem

_TAGS = ("form", "distribution")
_FIXES = {
    "missing": "is missing; add it",
    "int_type": "give a whole number, without quotation marks or a decimal point",
    "int_parsing": "the keys of this table are years or ages; give a whole number",
    "float_type": "give a number, without quotation marks",
    "finite_number": "give a finite number",
    "string_type": "give text in quotation marks",
    "bool_type": "give true or false, without quotation marks",
    "list_type": "give a list in square brackets",
    "tuple_type": "give two values in square brackets: [first, last]",
    **dict.fromkeys(["dict_type", "model_type", "model_attributes_type"], "give a table of keys here"),
}


def check_version(document: dict[str, Any]) -> None:
    version = document.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        message = f"is {version}, but this mcbe reads formats up to {FORMAT_VERSION}; install a newer mcbe"
        raise InputError(Problem(TOML_FILE, "format_version", message))


def validate_settings(schema: type[Settings], document: dict[str, Any], findings: Findings) -> Settings:
    """The document as settings. After a problem, they lack their faulty parts and serve only for more checks."""
    check_version(document)
    try:
        return schema.model_validate(document)
    except ValidationError as error:
        for place, message in complaints(error, document).items():
            findings.at_key(place, message)
    settings = _sound_parts(schema, document)
    settings.name_quantities()
    draws = getattr(getattr(settings, "ensemble", None), "draws", {})
    for name in [name for name, draw in draws.items() if draw is None]:
        del draws[name]  # No key names a draw, so the others can be checked without it.
    return settings


def complaints(error: ValidationError, document: dict[str, Any]) -> dict[str, str]:
    """The schema's complaints, by dotted key.

    A value that fits no member of a union gets one from each; the last is the most general.
    """
    return dict(_worded(details, document) for details in error.errors())


def _worded(details: ErrorDetails, document: dict[str, Any]) -> tuple[str, str]:
    kind, context, given = details["type"], details.get("ctx", {}), details["input"]
    place = _place(details["loc"], document)
    if kind == "missing" and isinstance(details["loc"][-1], int):
        return place, _FIXES["tuple_type"]
    if kind == "missing" and details["loc"][-1] == "format_version":
        return place, f"is missing; start the file with format_version = {FORMAT_VERSION}"
    if kind == "value_error":
        return place, str(context["error"])
    if kind == "union_tag_not_found":
        tag = context["discriminator"].strip("'")
        misspelt = [key for key in given if suggestion(key, [tag]).startswith("did")]
        if misspelt:
            return f"{place}.{misspelt[0]}", f"unknown key; {suggestion(misspelt[0], [tag])}"
        return f"{place}.{tag}", _FIXES["missing"]
    if kind == "union_tag_invalid":
        place, given = f"{place}.{context['discriminator'].strip(chr(39))}", context["tag"]
    if choices := re.findall(r"'([^']*)'", context.get("expected_tags") or context.get("expected", "")):
        return place, f'"{given}" is unknown; {suggestion(str(given), choices)}'
    return place, _FIXES.get(kind) or details["msg"].replace("Input should", "must").replace(
        " after validation", ""
    )


def _place(location: tuple[int | str, ...], node: Any) -> str:
    """The dotted key, without the steps that pydantic adds for the members of unions and for shorthands."""
    keys: list[str] = []
    after_tag = False
    for step in location:
        if (
            isinstance(node, dict)
            and not after_tag
            and step in [node.get(tag) for tag in _TAGS[: len(keys) * 2]]
        ):
            after_tag = True
            continue
        after_tag = False
        if isinstance(node, dict) and isinstance(step, str):
            node = node.get(step, {})
        elif isinstance(node, list) and isinstance(step, int) and 0 <= step < len(node):
            node = node[step]
        else:
            break
        keys.append(str(step))
    return ".".join(key for key in keys if key != "[key]")


def _sound_parts(annotation: Any, raw: Any) -> Any:
    """Validates piece by piece. A faulty key is left out, and a faulty named entry is None."""
    try:
        return TypeAdapter(annotation).validate_python(raw)
    except ValidationError:
        if not isinstance(raw, dict):
            raise
        kind = _bare(annotation)
        if get_origin(kind) is dict and get_args(kind)[0] is str:
            return {name: _sound_or(None, get_args(kind)[1], entry) for name, entry in raw.items()}
        if not (isinstance(kind, type) and issubclass(kind, Section)):
            raise
    raw, _ = kind.respell(raw)
    section = kind.model_construct()
    vars(section).clear()
    for key, field in kind.model_fields.items():
        given = raw[key] if key in raw else field.get_default(call_default_factory=True, validated_data={})
        of_field: Any = Annotated[field.annotation, *field.metadata, None]
        if (value := _sound_or(..., of_field, given)) is not ...:
            vars(section)[key] = value
    return section


def _sound_or(fallback: Any, annotation: Any, raw: Any) -> Any:
    try:
        return _sound_parts(annotation, raw)
    except ValidationError:
        return fallback


def _bare(annotation: Any) -> Any:
    """The type within Annotated or an optional one. A choice among forms stays whole."""
    members = [member for member in get_args(annotation) if member is not NoneType]
    is_optional = get_origin(annotation) in (Union, UnionType) and len(members) == 1
    return _bare(members[0]) if is_optional or get_origin(annotation) is Annotated else annotation
