"""Reads an assessment in the format of the model that it names."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.findings import TOML_FILE
from mcbe._assessment.formats import Format
from mcbe._assessment.load import assemble, from_frames, locate, pick, table_in
from mcbe._assessment.text import parse_toml, read_toml
from mcbe._assessment.units import refuse_hidden_multipliers
from mcbe._assessment.unread import unread_tables
from mcbe._assessment.validation import check_version
from mcbe._models.registry import DEFAULT_MODEL, kind_named


def format_of(document: dict[str, Any]) -> Format:
    check_version(document)
    return kind_named(document.get("model", DEFAULT_MODEL)).format


def load(path: str | os.PathLike[str]) -> CheckedAssessment:
    file = locate(path)
    document, text = read_toml(file)
    folder = file.absolute().parent
    assessment = assemble(format_of(document), document, lambda name, _: table_in(folder, name), text, folder)
    refuse_hidden_multipliers(assessment.settings)
    unread = {
        name: (message,) for name, message in unread_tables(file.absolute(), document, assessment.tables)
    }
    return replace(assessment, file_cautions=assessment.file_cautions | unread)


def build(
    document: dict[str, Any], tables: Mapping[str, pd.DataFrame], text: str | None = None
) -> CheckedAssessment:
    """Checks a document and its tables in memory, and makes them an assessment. `text` is the document's TOML."""
    assessment = assemble(format_of(document), document, from_frames(tables), text)
    refuse_hidden_multipliers(assessment.settings)
    return assessment


def from_files(files: Mapping[str, str]) -> CheckedAssessment:
    """The assessment that these texts hold, by their files' names: the reverse of `write.files`."""
    text = pick(files, TOML_FILE)
    document = parse_toml(text, TOML_FILE)
    format, texts = (
        format_of(document),
        {name: content for name, content in files.items() if name != TOML_FILE},
    )
    own = format.own_files and partial(format.own_files, find=None, texts=texts)
    return assemble(format, document, lambda name, _: pick(files, name), text, None, own, is_stored=True)
