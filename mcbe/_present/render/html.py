"""Writes a document as one self-contained web page."""

import base64
import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2

from mcbe._present.parts import Caution, Chart, Part, Table
from mcbe._present.render.document import Document, alternative_text, anchor, first_sentence, label
from mcbe._present.render.files import image_or_caution, refuse_replacing

_SIGNATURE = b'<meta name="generator" content="mcbe">'


def _image(chart: Chart) -> dict[str, str] | Caution:
    """A chart as an embedded image, in which form an SVG can neither run anything nor clash with another's ids."""
    if isinstance(svg := image_or_caution(chart, "svg"), Caution):
        return svg
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode('ascii')}"
    return {"source": source, "alternative": alternative_text(chart)}


def _runs(given: Sequence[Part]) -> list[tuple[str, list[Any]]]:
    """Neighbouring parts of one kind, which the page lays out together."""
    parts = (part for part in given if not isinstance(part, Table) or part.on_page)
    return [(kind.__name__, list(run)) for kind, run in itertools.groupby(parts, type)]


def _rendered(template: str, **content: Any) -> str:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals |= {"runs": _runs, "image": _image, "label": label, "anchor": anchor}
    return templates.get_template(template).render(first_sentence=first_sentence, **content)


def fragment(parts: Sequence[Part]) -> str:
    """The parts for a notebook, which must not read a dollar sign in a name as mathematics."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{_rendered("parts.html", parts=parts)}</div>'


def check_replaceable(page: Path) -> None:
    if page.is_file():
        with page.open("rb") as file:
            start = file.read(500)
        if start and _SIGNATURE not in start:
            refuse_replacing(page)


def write(document: Document, page: Path) -> None:
    page.write_text(_rendered("page.html", document=document), encoding="utf-8", newline="\n")
