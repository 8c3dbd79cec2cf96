"""Extends an assessment, and says what that moved and which rows await data."""

import numbers
import os

from mcbe._assessment.awaited import by_file
from mcbe._assessment.extension import Move
from mcbe._assessment.folders import write_new_files
from mcbe._assessment.toml_text import toml_value
from mcbe._errors import InputError
from mcbe._models.assessment import AnyAssessment, Assessment, checked
from mcbe._models.update import Update, update
from mcbe._present.parts import Lines, Part


def extend(assessment: AnyAssessment, to: int, folder: str | os.PathLike[str] | None = None) -> Assessment:
    """Give the assessment later years, ready for their data.

    Every setting that counts from the last year moves with it. Until a series has its new values, `mcbe.check`
    and every fit warn of them.

    Parameters
    ----------
    assessment
        An Assessment, or anything that `mcbe.load` takes.
    to
        The new last year.
    folder
        Where to write it, with an empty row for each value that is awaited. No file is ever overwritten.
        By default nothing is written.

    Returns
    -------
    Assessment

    Examples
    --------
    >>> later = mcbe.extend("tilefish", 2025)
    >>> later.settings["years"], later.settings["recruitment"]["deviations"]["years"]
    ([1972, 2025], [1982, 2022])
    """
    return Assessment(written_update(assessment, to, folder).assessment)


def written_update(assessment: AnyAssessment, to: int, folder: str | os.PathLike[str] | None) -> Update:
    if not isinstance(to, numbers.Integral) or isinstance(to, bool):
        raise InputError(f"the year to extend to must be a whole number, not {to!r}")
    made = update(checked(assessment), int(to))
    if folder is not None:
        write_new_files(made.files(), folder)
    return made


def _in_words(move: Move) -> str:
    return f"{move.key}: from {toml_value(move.old)} to {toml_value(move.new)}"


def update_parts(made: Update) -> list[Part]:
    awaiting = by_file(made.assessment.inputs, made.awaited)
    lists = {
        "Moved with the last year:": [_in_words(move) for move in made.moves if move.new is not None],
        "Dropped, as they held for the old years only:": [
            move.key for move in made.moves if move.new is None
        ],
        "Rows that await data:": [f"{file}: {rows}" for file, rows in awaiting.items()],
        "No rows were added for these series, which have ended or are not yet due:": [
            series for series, years in made.awaited.items() if not years
        ],
        "Also:": made.notes,
    }
    return [Lines(first, items) for first, items in lists.items() if items]
