"""Writes a document as a Quarto source, with its figures in a folder beside it."""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from urllib.parse import quote

from mcbe._present.parts import Caution, Chart, Folded, Lines, Part, Table, Verdict
from mcbe._present.render.document import (
    Document,
    alternative_text,
    anchor,
    column_widths,
    first_sentence,
    label,
)
from mcbe._present.render.files import check_folder, image_or_caution, refuse_replacing

_MARKUP = re.compile(
    r"""[\\*\[\]<>#$@~^&|"`{}]"""  # These mean something anywhere,
    r"""|(?<![^\W_])[_']|[_'](?![^\W_])"""  # these at the end of a word,
    r"""|(?<=-)-|(?<=\.)\."""  # these when they are repeated,
    r"""|^[-+:(%=](?!\d)|^\((?=\d)"""  # and these at the start of a line.
)
_LIST_MARKER = re.compile(r"^(\w{1,9})([.)])(?= |$)")
_AS_ENTITY = "`{}"
"""Quarto looks for code and shortcodes before it reads any backslash."""
_SEAL = "<!-- Written by mcbe, which replaces this file only while it is unedited: {} -->\n"
_FOR_TYPST = """```{=typst}
#show figure.where(kind: "quarto-float-tbl"): set block(breakable: true)
#show table: set text(size: 7.5pt)
#set table(inset: 2.5pt)
```"""
"""Lets a long table run over several pages of a PDF. Other formats ignore it."""
_TABLE_WIDTH = 100
"""A table's width, in letters."""


def _escaped(text: str) -> str:
    """The text on one line, with nothing in it that Markdown or Quarto would act on."""
    line = re.sub(r"[\x00-\x20\x7f\x85\u2028\u2029]+", " ", text).strip(" ")
    line = _MARKUP.sub(lambda mark: f"&#{ord(mark[0])};" if mark[0] in _AS_ENTITY else f"\\{mark[0]}", line)
    return _LIST_MARKER.sub(r"\1\\\2", line)


def _sealed(text: str) -> str:
    return text + _SEAL.format(hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16])


def _figures_folder(page: Path) -> Path:
    """The folder for a page's figures. It is not NAME_files, which Quarto deletes after rendering."""
    return page.with_name(f"{page.stem}_figures")


def check_replaceable(page: Path) -> None:
    if not (page.is_file() and page.stat().st_size):
        folder = _figures_folder(page)
        if not (
            folder.is_dir() and all(re.fullmatch(r"fig-\d+\.png", file.name) for file in folder.iterdir())
        ):
            check_folder(folder)
        return
    text = page.read_text(encoding="utf-8", errors="replace")
    if text != _sealed(text.rpartition(_SEAL[:20])[0]):
        refuse_replacing(page, may_be_edited=True)


def write(document: Document, page: Path) -> None:
    folder = _figures_folder(page)
    header = {"title": document.title} | (
        {"description": document.description} if document.description else {}
    )
    lines = [f"{key}: {json.dumps(_escaped(text), ensure_ascii=False)}" for key, text in header.items()]
    lines += [f"toc: {str(document.has_contents).lower()}", "crossref:", '  title-delim: "."']
    blocks, images = ["\n".join(["---", *lines, "---"]), _FOR_TYPST], dict[str, bytes]()
    for position, section in enumerate(document.sections):
        blocks += [f"## {_escaped(section.title)}", *_blocks(section.parts, folder.name, images)]
        for heading, parts in document.lists.items() if position == 0 and document.has_contents else ():
            blocks += [
                f"## {heading}",
                "\n".join(f"- @{anchor(part)}: {_escaped(first_sentence(part))}" for part in parts),
            ]
    for earlier in folder.glob("fig-*.png"):
        if re.fullmatch(r"fig-\d+", earlier.stem):
            earlier.unlink()
    for name, image in images.items():
        folder.mkdir(exist_ok=True)
        (folder / name).write_bytes(image)
    page.write_text(_sealed("\n\n".join([*blocks, ""])), encoding="utf-8", errors="replace", newline="\n")


def _blocks(parts: Iterable[Part], folder: str, images: dict[str, bytes]) -> Iterator[str]:
    """Adds each figure's image to `images`, by its file's name."""
    for part in parts:
        match part:
            case Verdict():
                yield _callout(
                    "note",
                    f"{_escaped(part.question)} **{_escaped(part.answer)}**\\\n{_escaped(part.detail)}",
                )
            case Caution():
                yield _callout("warning", f"**Caution.** {_escaped(part.text)}")
            case Lines():
                yield _escaped(part.first)
                yield "\n".join(f"- {_escaped(item)}" for item in part.items)
            case Folded():
                yield f"**{_escaped(part.title)}**"
                yield from _blocks(part.parts, folder, images)
            case Chart():
                yield _figure(part, folder, images)
            case Table():
                first, *others = map(_pipe_table, part.blocks)
                yield f"{first}\n\n: {_caption(part)} {{#{anchor(part)}}}"
                yield from (f"@{anchor(part)}, continued.\n\n{block}" for block in others)
            case str():
                yield "\\\n".join(filter(None, map(_escaped, part.splitlines())))


def _callout(kind: str, text: str) -> str:
    return f'::: {{.callout-{kind} appearance="minimal"}}\n{text}\n:::'


def _caption(part: Chart | Table) -> str:
    """A caption with its number. Quarto hides that and counts to the same one; other readers of Markdown show it."""
    return f"[{label(part)}.]{{.content-hidden}} {_escaped(part.caption)}"


def _figure(chart: Chart, folder: str, images: dict[str, bytes]) -> str:
    if isinstance(image := image_or_caution(chart, "png"), Caution):
        return f"::: {{#{anchor(chart)}}}\n**Caution.** {_escaped(image.text)}\n\n{_caption(chart)}\n:::"
    images[name := f"{anchor(chart)}.png"] = image
    alternative = re.sub(r"[^\w ,.:;/%()+-]", " ", alternative_text(chart))
    size = f"width={chart.figure.get_figwidth():g}in"
    return f'![{_caption(chart)}]({quote(folder)}/{name}){{#{anchor(chart)} {size} fig-alt="{alternative}"}}'


def _pipe_table(block: Sequence[Sequence[str]]) -> str:
    """A Markdown table. Its columns line up in the source, and the rule's dashes give their shares of the width."""
    header, *rows = [[_escaped(cell).replace(" ± ", "\u00a0±\u00a0") for cell in row] for row in block]
    widths = [max(round(width), 3) for width in column_widths(block, _TABLE_WIDTH)]
    rule = [f":{'-' * (widths[0] - 1)}", *(f"{'-' * (width - 1)}:" for width in widths[1:])]

    def line(cells: Sequence[str]) -> str:
        padded = [cells[0].ljust(widths[0]), *map(str.rjust, cells[1:], widths[1:])]
        return f"| {' | '.join(padded)} |"

    return "\n".join(map(line, [header, rule, *rows]))
