"""Writes a document as a Word file, with Word's own headings, captions, tables and lists of figures."""

import hashlib
import io
import re
import zipfile
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Inches, Pt, RGBColor
from docx.text.paragraph import Paragraph

from mcbe._present.parts import Caution, Chart, Folded, Lines, Part, Table, Verdict
from mcbe._present.render.document import (
    Document,
    alternative_text,
    anchor,
    column_widths,
    first_sentence,
    kind_of_part,
    label,
    least_widths,
)
from mcbe._present.render.files import image_or_caution, refuse_replacing

_MARGIN, _TEXT_WIDTH, _TALLEST_FIGURE = 0.9, 6.7, 8.0
"""The page's margin, its width of text and its tallest figure, in inches on letter paper."""
_FIGURE_SCALE = 0.9
_TABLE_POINTS = {"Table": 8, "Dense": 6.5}
"""The size of letters in a table, and in one that would otherwise break a number, by the name of their styles."""
_TWIPS_PER_INCH, _DIGIT_TWIPS_PER_POINT = 1440, 12.75
"""A twip is Word's unit of length. A digit's width is that of the widest font that may stand in for Arial."""
_MOST_ROWS_KEPT_TOGETHER = 25
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_UNBROKEN_ERROR = "\u00a0±\u00a0"
_BLUE = RGBColor(0x00, 0x4B, 0x76)
_W = nsdecls("w")
_TABLE_STYLE = f"""<w:style {_W} w:type="table" w:customStyle="1" w:styleId="ReportTable">
<w:name w:val="Report Table"/><w:basedOn w:val="TableNormal"/>
<w:tblPr><w:tblBorders><w:top w:val="single" w:sz="8" w:color="666666"/>
<w:bottom w:val="single" w:sz="8" w:color="666666"/><w:insideH w:val="single" w:sz="2" w:color="DDDDDD"/></w:tblBorders>
<w:tblCellMar><w:left w:w="40" w:type="dxa"/><w:right w:w="40" w:type="dxa"/></w:tblCellMar></w:tblPr>
<w:tblStylePr w:type="firstRow"><w:tcPr><w:tcBorders><w:bottom w:val="single" w:sz="6" w:color="666666"/></w:tcBorders>
<w:shd w:val="clear" w:color="auto" w:fill="F0F7FB"/><w:vAlign w:val="bottom"/></w:tcPr></w:tblStylePr></w:style>"""


def _text(text: str) -> str:
    return _NOT_IN_XML.sub(" ", text)


def _seal(body: bytes) -> str:
    """A hash that tells a file as mcbe wrote it from one that has been edited since."""
    return f"mcbe-{hashlib.sha256(body).hexdigest()}"


def check_replaceable(page: Path) -> None:
    if not (page.is_file() and page.stat().st_size):
        return
    try:
        with zipfile.ZipFile(page) as package:
            is_untouched = _seal(package.read("word/document.xml")).encode() in package.read(
                "docProps/core.xml"
            )
    except (zipfile.BadZipFile, KeyError):
        is_untouched = False
    if not is_untouched:
        refuse_replacing(page, may_be_edited=True)


def write(document: Document, page: Path) -> None:
    writer = _Writer()
    writer.paragraph(document.title, "Title")
    if document.description:
        writer.paragraph(document.description, "Subtitle")
    for position, section in enumerate(document.sections):
        heading = writer.paragraph(section.title, "Heading 1")
        heading.paragraph_format.page_break_before = (document.has_contents and position == 1) or None
        writer.bookmark(heading, f"section-{position + 1}")
        writer.parts(section.parts)
        if position == 0 and document.has_contents:
            writer.contents(document)
    page.write_bytes(writer.finished(document.title))


class _Writer:
    def __init__(self) -> None:
        self._file, self._bookmarks = docx.Document(), 0
        layout = self._file.sections[0]
        layout.left_margin = layout.right_margin = layout.top_margin = layout.bottom_margin = Inches(_MARGIN)
        self._define_styles()
        footer = layout.footer.paragraphs[0]
        footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
        _field(footer, "PAGE", "1")

    def _style(self, name: str, size: float, before: float, after: float, **font: Any) -> Any:
        """Sets up one of Word's styles. Sizes and spaces are in points."""
        styles = self._file.styles
        style: Any = styles[name] if name in styles else styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        for themed in style.element.xpath("w:rPr/w:rFonts | w:rPr/w:spacing"):  # A theme's font would win.
            themed.getparent().remove(themed)
        style.font.name, style.font.size = "Arial", Pt(size)
        style.font.color.rgb = font.pop("colour", RGBColor(0x1A, 0x1A, 0x1A))
        for key, value in font.items():
            setattr(style.font, key, value)
        spacing = style.paragraph_format
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1.05
        return style

    def _define_styles(self) -> None:
        self._style("Normal", 10, 0, 6)
        self._style("Title", 18, 0, 6, colour=_BLUE, bold=True)
        self._style("Subtitle", 9, 0, 6, italic=False)
        self._style("Heading 1", 14, 16, 6, colour=_BLUE)
        self._style("Caption", 9, 6, 6, bold=False).paragraph_format.keep_together = True
        for name in ("toc 1", "table of figures"):
            self._style(name, 9, 0, 2)
        for name, size in (("TOC Heading", 12), ("Detail Heading", 10)):
            self._style(name, size, 12, 4, colour=_BLUE, bold=True).paragraph_format.keep_with_next = True
        self._style("Figure", 10, 6, 0).paragraph_format.keep_with_next = True
        for name, points in _TABLE_POINTS.items():
            self._style(f"{name} Label", points, 1, 1)
            self._style(f"{name} Number", points, 1, 1).paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        for name, line, fill in (("Verdict", "0072B2", "F0F7FB"), ("Caution", "D55E00", "FDF2EA")):
            properties = self._style(name, 10, 4, 4).element.pPr
            border = f'<w:pBdr {_W}><w:left w:val="single" w:sz="24" w:space="6" w:color="{line}"/></w:pBdr>'
            properties.insert(0, parse_xml(f'<w:shd {_W} w:val="clear" w:color="auto" w:fill="{fill}"/>'))
            properties.insert(0, parse_xml(border))
        self._file.styles.element.append(parse_xml(_TABLE_STYLE))

    def paragraph(self, text: str = "", style: str | None = None) -> Paragraph:
        return self._file.add_paragraph(_text(text), style)

    def bookmark(self, paragraph: Paragraph, name: str) -> None:
        self._bookmarks += 1
        start = f'<w:bookmarkStart {_W} w:id="{self._bookmarks}" w:name="{_bookmark_name(name)}"/>'
        paragraph._p.insert(1, parse_xml(start))
        paragraph._p.append(parse_xml(f'<w:bookmarkEnd {_W} w:id="{self._bookmarks}"/>'))

    def parts(self, parts: Iterable[Part]) -> None:
        for part in parts:
            match part:
                case Verdict():
                    paragraph = self.paragraph(f"{part.question} ", "Verdict")
                    paragraph.add_run(_text(part.answer), "Strong").font.size = Pt(13)
                    paragraph.add_run(f"\n{_text(part.detail)}").font.size = Pt(9)
                case Caution():
                    paragraph = self.paragraph(style="Caution")
                    paragraph.add_run("Caution. ", "Strong")
                    paragraph.add_run(_text(part.text))
                case Lines():
                    self.paragraph(part.first).paragraph_format.keep_with_next = bool(part.items)
                    for item in part.items:
                        self.paragraph(item, "List Bullet")
                case Folded():
                    self.paragraph(part.title, "Detail Heading")
                    self.parts(part.parts)
                case Chart():
                    self._figure(part)
                case Table():
                    self._table(part)
                case str():
                    self.paragraph(part)

    def _caption(self, part: Chart | Table) -> Paragraph:
        """Adds a caption. Its number is a field, so Word numbers on when an editor adds a figure or a table."""
        paragraph = self.paragraph(style="Caption")
        paragraph.add_run(f"{kind_of_part(part)} ", "Strong")
        _field(paragraph, f"SEQ {kind_of_part(part)} \\* ARABIC", str(part.number), "Strong")
        paragraph.add_run(".", "Strong")
        paragraph.add_run(f" {_text(part.caption)}")
        self.bookmark(paragraph, anchor(part))
        return paragraph

    def _figure(self, chart: Chart) -> None:
        if isinstance(image := image_or_caution(chart, "png"), Caution):
            self.parts([image])
        else:
            width, height = chart.figure.get_size_inches()
            scale = min(_FIGURE_SCALE, _TEXT_WIDTH / width, _TALLEST_FIGURE / height)
            picture = (
                self.paragraph(style="Figure").add_run().add_picture(io.BytesIO(image), Inches(scale * width))
            )
            picture._inline.docPr.set("descr", _text(alternative_text(chart)))
        self._caption(chart)

    def _table(self, table: Table) -> None:
        for position, block in enumerate(table.blocks):
            caption = (
                self.paragraph(f"{label(table)}, continued.", "Caption") if position else self._caption(table)
            )
            caption.paragraph_format.keep_with_next, caption.paragraph_format.space_before = True, Pt(12)
            caption._p.addnext(parse_xml(_table_xml(block)))
        self.paragraph(style="Table Label")

    def contents(self, document: Document) -> None:
        sections = {f"section-{number}": section.title for number, section in enumerate(document.sections, 1)}
        self._list(
            "In this report", r'TOC \o "1-1" \h', "toc 1", sections
        ).paragraph_format.page_break_before = True
        for heading, parts in document.lists.items():
            entries = {anchor(part): f"{label(part)}. {first_sentence(part)}" for part in parts}
            self._list(heading, f'TOC \\h \\c "{kind_of_part(parts[0])}"', "table of figures", entries)

    def _list(self, heading: str, instruction: str, style: str, entries: dict[str, str]) -> Paragraph:
        """Adds a list of links in one field, which Word gives page numbers when it is updated. Returns the heading."""
        title = self.paragraph(heading, "TOC Heading")
        paragraphs = [self.paragraph(style=style) for _ in entries]
        _begin_field(paragraphs[0], instruction)
        for paragraph, (name, text) in zip(paragraphs, entries.items(), strict=True):
            link = f'<w:hyperlink {_W} w:anchor="{_bookmark_name(name)}">{_run_xml(text)}</w:hyperlink>'
            paragraph._p.append(parse_xml(link))
        _field_mark(paragraphs[-1], "end")
        return title

    def finished(self, title: str) -> bytes:
        about = self._file.core_properties
        about.title, about.author, about.comments = _text(title)[:255], "", "Written by mcbe."
        about.created = about.modified = datetime.now(UTC)
        about.identifier = _seal(self._file.part.blob)
        self._file.save(content := io.BytesIO())
        return content.getvalue()


def _bookmark_name(name: str) -> str:
    return name.replace("-", "_")


def _field_mark(paragraph: Paragraph, kind: str) -> None:
    mark = parse_xml(f"<w:fldChar {_W}/>")
    mark.set(qn("w:fldCharType"), kind)
    paragraph.add_run()._r.append(mark)


def _begin_field(paragraph: Paragraph, instruction: str) -> None:
    _field_mark(paragraph, "begin")
    paragraph.add_run()._r.append(
        parse_xml(f'<w:instrText {_W} xml:space="preserve"> {instruction} </w:instrText>')
    )
    _field_mark(paragraph, "separate")


def _field(paragraph: Paragraph, instruction: str, value: str, style: str | None = None) -> None:
    _begin_field(paragraph, instruction)
    paragraph.add_run(value, style)
    _field_mark(paragraph, "end")


def _run_xml(text: str) -> str:
    return f'<w:r><w:t xml:space="preserve">{escape(_text(text))}</w:t></w:r>'


def _table_xml(block: Sequence[Sequence[str]]) -> str:
    """The header and rows as one table. Filling tens of thousands of cells through python-docx would take a minute."""
    room = _TEXT_WIDTH * _TWIPS_PER_INCH
    is_dense = sum(least_widths(block)) * _TABLE_POINTS["Table"] * _DIGIT_TWIPS_PER_POINT > room
    name = "Dense" if is_dense else "Table"
    digit = _TABLE_POINTS[name] * _DIGIT_TWIPS_PER_POINT
    widths = [round(width * digit) for width in column_widths(block, room / digit)]
    styles = [f"{name}Label", *[f"{name}Number"] * (len(widths) - 1)]
    rows = []
    for number, row in enumerate(block):
        is_kept = number < (len(block) - 1 if len(block) <= _MOST_ROWS_KEPT_TOGETHER else 3)
        cells = (
            f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/></w:tcPr><w:p><w:pPr><w:pStyle w:val="{style}"/>'
            f"{'<w:keepNext/>' * is_kept}</w:pPr>{_run_xml(cell.replace(' ± ', _UNBROKEN_ERROR))}</w:p></w:tc>"
            for cell, width, style in zip(row, widths, styles, strict=True)
        )
        rows.append(
            f"<w:tr><w:trPr><w:cantSplit/>{'<w:tblHeader/>' * (number == 0)}</w:trPr>{''.join(cells)}</w:tr>"
        )
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    return (
        f'<w:tbl {_W}><w:tblPr><w:tblStyle w:val="ReportTable"/><w:tblW w:w="{sum(widths)}" w:type="dxa"/>'
        '<w:tblLayout w:type="fixed"/><w:tblLook w:val="0620" w:firstRow="1"/></w:tblPr>'
        f"<w:tblGrid>{grid}</w:tblGrid>{''.join(rows)}</w:tbl>"
    )
