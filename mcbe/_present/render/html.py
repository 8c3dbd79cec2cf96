"""Writes sections as one self-contained page."""

import base64
import itertools
import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import jinja2

from mcbe._errors import InputError, Problem
from mcbe._paths import as_path, writing
from mcbe._present.faults import or_caution
from mcbe._present.parts import Caution, Chart, Part, Section, Table
from mcbe._present.render.files import check_folder, write_files

Destination = str | os.PathLike[str]
_OTHER_FORMATS = (".pdf", ".doc", ".docx", ".xls", ".xlsx", ".csv", ".png")
_SIGNATURE = b'<meta name="generator" content="mcbe">'


def _image(chart: Chart) -> dict[str, str]:
    """As an image, an SVG can neither run anything nor clash with another's ids."""
    from mcbe._present.figures.style import render  # Loading matplotlib takes half a second.

    labels = (
        f"{axes.get_title('left')}. {axes.get_ylabel()} {'against' if axes.get_ylabel() else ''} {axes.get_xlabel()}"
        for axes in chart.figure.axes[:1]
    )
    svg = base64.b64encode(render(chart.figure, "svg")).decode("ascii")
    return {"source": f"data:image/svg+xml;base64,{svg}", "alternative": " ".join(" ".join(labels).split())}


def _image_or_caution(chart: Chart) -> dict[str, str] | Caution:
    return or_caution(f'The figure "{chart.name}"', partial(_image, chart))


def _runs(given: Sequence[Part]) -> list[tuple[str, list[Any]]]:
    """Neighbouring parts of one kind, which the page lays out together."""
    parts = (part for part in given if not isinstance(part, Table) or part.on_page)
    return [(kind.__name__, list(run)) for kind, run in itertools.groupby(parts, type)]


def check_destinations(path: Destination | None, files: Destination | None = None) -> None:
    """Call it before slow work. A page replaces only an earlier page of mcbe's, or an empty file."""
    if path is None:
        if files is not None:
            raise InputError("the files belong to a page, so give its name too (-o FILE.html)")
        return
    page = as_path(path, "a page")
    if page.is_dir():
        raise InputError(Problem(str(page), "", "is a folder; give a file name such as report.html"))
    if page.is_file():
        with page.open("rb") as file:
            start = file.read(500)
        if start and _SIGNATURE not in start:
            raise InputError(
                Problem(str(page), "", "is not an mcbe report, so it is left alone; give a new name")
            )
    if page.suffix.lower() in _OTHER_FORMATS:
        fix = "end its name with .html. A browser can print it as PDF, and --files writes the tables"
        raise InputError(Problem(str(page), "", f"the report is a web page; {fix}"))
    if files is not None:
        check_folder(as_path(files, "a new folder"))


def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def fragment(parts: Sequence[Part]) -> str:
    """For a notebook, which must not read a dollar sign in a name as mathematics."""
    text = _templates().get_template("parts.html").render(parts=parts, runs=_runs, image=_image_or_caution)
    return f'<div class="tex2jax_ignore mathjax_ignore">{text}</div>'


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
    text = (
        _templates()
        .get_template("page.html")
        .render(title=title, description=description, sections=sections, runs=_runs, image=_image_or_caution)
    )
    page = as_path(path, "a page")
    with writing(page):
        page.parent.mkdir(parents=True, exist_ok=True)
        page.write_text(text, encoding="utf-8", newline="\n")
    if files is not None:
        with writing(folder := as_path(files, "a new folder")):
            write_files([part for section in sections for part in section.parts], folder, tables)
    return page
