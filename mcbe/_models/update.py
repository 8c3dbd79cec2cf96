"""An extended assessment as an analyst gets it: its comments kept, its variants moved, and rows to fill in."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce
from operator import getitem
from typing import Any

import pandas as pd

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.awaited import with_empty_rows
from mcbe._assessment.edits import edited_text
from mcbe._assessment.extension import Extension, Move
from mcbe._assessment.overlay import DELETE, overlay, value_at
from mcbe._assessment.schema.awaited import Awaited
from mcbe._assessment.tables.table import table_text
from mcbe._assessment.toml_text import toml_text
from mcbe._assessment.write import files
from mcbe._errors import InputError
from mcbe._models.registry import kind_of
from mcbe._models.structures import declared_options
from mcbe._models.variants import SENSITIVITIES, for_one_fit, leaves, variants

_ABOUT_AWAITED = (
    "`mcbe check` names the years below that still lack their data. Where none will come, take the year off."
)


@dataclass(frozen=True)
class Update:
    """An assessment that has just been extended, and what that took."""

    assessment: CheckedAssessment
    moves: list[Move]
    awaited: dict[str, list[int]]
    """The new years in which each series is due. A series that has ended has none."""
    notes: list[str]
    variants_tables: dict[str, pd.DataFrame]
    """The tables that only its variants name."""

    def files(self) -> dict[str, str]:
        """Each file's text by its name, with an empty row for each value that is awaited."""
        own = self.assessment
        tables = with_empty_rows(own.tables, own.inputs, own.settings.awaited or Awaited())
        return files(own) | {
            name: table_text(table) for name, table in (self.variants_tables | tables).items()
        }


def extension(assessment: CheckedAssessment, last_year: int) -> Extension:
    """The extension that the assessment's model declares."""
    extend = kind_of(assessment).extension
    if extend is None:
        raise InputError(
            f"an assessment of the {assessment.settings.model} model cannot be extended; "
            "add the years to its own input files, and import it again"
        )
    return extend(assessment, last_year)


def update(assessment: CheckedAssessment, last_year: int) -> Update:
    work = extension(assessment, last_year)
    tables = _move_variants(work)
    awaited, listed = work.awaited(), dict[str, Any]()
    for series, years in awaited.items():
        section, _, name = series.partition(".")
        if years:
            listed.setdefault(section, {})[name] = years

    def edit(document: Any) -> None:
        for move in work.moves:
            _assign(reduce(getitem, move.path[:-1], document), move, assessment)

    text = edited_text(assessment, edit, work.document)
    if listed:
        work.document["awaited"] = listed
        section = toml_text({"awaited": listed}, {"awaited": _ABOUT_AWAITED})
        text = text and f"{text.rstrip()}\n\n{section}"
    return Update(replace(work.assessment(), text=text), work.moves, awaited, work.notes, tables)


def _assign(holder: Any, move: Move, assessment: CheckedAssessment) -> None:
    key = str(move.path[-1])
    if "." in key:  # A variant's key in quotation marks, which an overlay would take apart.
        holder[key] = move.new
    else:
        overlay(holder, {key: DELETE if move.new is None else move.new}, assessment.format.settings)


def _move_variants(work: Extension) -> dict[str, pd.DataFrame]:
    """Moves the years that the variants set as their own extensions would. Returns the tables that only they name."""
    base, tables = work.original, dict[str, pd.DataFrame]()
    for place, declared in {
        SENSITIVITIES: value_at(base.document, SENSITIVITIES),
        **declared_options(base),
    }.items():
        if not declared:
            continue
        for name, each in variants(for_one_fit(base), declared, ".".join(place)).items():
            before = each.assessment
            own = {file: table for file, table in before.tables.items() if file not in base.tables}
            tables |= own
            work.notes += [
                f"{file} belongs to {name}; add its new years too." for file in own if "year" in own[file]
            ]
            with suppress(InputError):
                after = extension(before, before.document["years"][1] + work.added_years).document
                for path, given in leaves(declared[name]):
                    key = ".".join(map(str, path)).split(".")
                    if (
                        given == value_at(before.document, key)
                        and (moved := value_at(after, key)) is not None
                    ):
                        work.move((*place, name, *path), moved)
    return tables
