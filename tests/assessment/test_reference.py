"""docs/assessment.md and docs/ensemble.md against the schema."""

import re
from pathlib import Path
from typing import Literal, get_args, get_origin

from mcbe._assessment import limits
from mcbe._assessment.schema import base
from mcbe._models.catch_age.schema.settings import CatchAgeSettings

DOCS = Path(__file__).parents[2] / "docs"
REFERENCE = "".join(
    (DOCS / page).read_text(encoding="utf-8") for page in ("assessment.md", "ensemble.md", "benchmarks.md")
)


def words_of(annotation):
    """Every key and every choice of text below an annotation."""
    if get_origin(annotation) is Literal:
        yield from (choice for choice in get_args(annotation) if isinstance(choice, str))
    elif isinstance(annotation, type) and issubclass(annotation, base.Section):
        for key, field in annotation.model_fields.items():
            yield key
            yield from words_of(field.annotation)
    else:
        for argument in get_args(annotation):
            yield from words_of(argument)


def words_in(text):
    quoted = re.findall(r"`([^`\n]+)`", text)
    return {*(span.strip('"') for span in quoted), *re.findall(r"\w+", " ".join(quoted))}


def sections_of_the_reference():
    parts = re.split(r"^##+ (.*)\n", REFERENCE, flags=re.MULTILINE)
    sections = {}
    for heading, text in zip(parts[1::2], parts[2::2], strict=True):
        for key in re.findall(r"`\[(\w+)", heading):
            sections[key] = sections.get(key, "") + heading + text
    return sections


def test_each_section_explains_all_its_keys_and_choices():
    sections = sections_of_the_reference()
    for key, field in CatchAgeSettings.model_fields.items():
        if key in ("projection", "mse", "diagnostics"):  # Each has a page of its own.
            continue
        documented = words_in(sections.get(key, REFERENCE.split("## `[")[0]))
        assert {key, *words_of(field.annotation)} - documented - set(words_of(base.Prior)) == set(), key
    assert {*words_of(base.Estimated), *words_of(base.Fixed)} <= words_in(REFERENCE)


def test_no_table_lists_a_key_that_its_section_lacks():
    for key, text in sections_of_the_reference().items():
        if key in CatchAgeSettings.model_fields:
            first_cells = " ".join(re.findall(r"^\| (`[^|]*)\|", text, flags=re.MULTILINE))
            listed = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`]+)`", first_cells))))
            assert listed - set(words_of(CatchAgeSettings.model_fields[key].annotation)) == set(), key


def test_the_limits_are_stated():
    stated = REFERENCE.split("## Limits")[1].split("\n#")[0]
    for name, limit in vars(limits).items():
        if name.startswith("MAX_"):
            shown = f"{limit // 10**6} MB" if name.endswith("BYTES") else f"{int(limit):,}"
            assert re.search(rf"(?<![\d,]){shown}(?!,?\d)", stated), name
