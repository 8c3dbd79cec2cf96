"""Writes sections as a web page, a Word file or a Quarto source, as the name's ending asks."""

import os
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Protocol

from mcbe._errors import InputError, Problem
from mcbe._paths import as_path, writing
from mcbe._present.parts import Section, Table
from mcbe._present.render.document import Document, numbered
from mcbe._present.render.files import check_folder, write_files

Destination = str | os.PathLike[str]
_FORMS = {".docx": "mcbe._present.render.word", ".qmd": "mcbe._present.render.quarto"}
_WEB_PAGE = "mcbe._present.render.html"
_OTHER_FORMATS = (".pdf", ".doc", ".odt", ".rtf", ".md", ".rmd", ".tex", ".xls", ".xlsx", ".csv", ".png")


class Form(Protocol):
    """A module that writes documents in one form. It is loaded only when it is asked for."""

    def check_replaceable(self, page: Path) -> None:
        """Raises InputError if writing this page would lose anybody's work."""

    def write(self, document: Document, page: Path) -> None: ...


def _form_of(page: Path) -> Form:
    return import_module(_FORMS.get(page.suffix.lower(), _WEB_PAGE))


def check_destinations(path: Destination | None, files: Destination | None = None) -> None:
    """Refuses names that cannot be written to, before any slow work. A page replaces only an earlier one of mcbe's."""
    if path is None:
        if files is not None:
            raise InputError("the files belong to a page, so give its name too (-o FILE.html)")
        return
    page = as_path(path, "a page")
    if page.is_dir():
        raise InputError(Problem(str(page), "", "is a folder; give a file name such as report.html"))
    _form_of(page).check_replaceable(page)
    if page.suffix.lower() in _OTHER_FORMATS:
        fix = "end its name with .html, .docx or .qmd. Each can be made into a PDF, and --files writes the tables"
        raise InputError(
            Problem(str(page), "", f"the report is a web page, a Word file or a Quarto source; {fix}")
        )
    if files is not None:
        check_folder(as_path(files, "a new folder"))


def write_page(
    title: str,
    description: str,
    sections: Sequence[Section],
    path: Destination,
    files: Destination | None = None,
    tables: Sequence[Table] = (),
) -> Path:
    """Writes the page, and into the new folder `files` its figures and tables, and these further `tables`."""
    check_destinations(path, files)
    page, document = as_path(path, "a page"), numbered(title, description, sections)
    with writing(page):
        page.parent.mkdir(parents=True, exist_ok=True)
        _form_of(page).write(document, page)
    if files is not None:
        with writing(folder := as_path(files, "a new folder")):
            write_files([part for section in sections for part in section.parts], folder, tables)
    return page
