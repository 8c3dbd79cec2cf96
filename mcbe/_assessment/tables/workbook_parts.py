"""Rewrites the parts of a workbook in which openpyxl would lose something that the analyst sees."""

import io
import re
import zipfile

MARKS = {
    "superscript": str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"),
    "subscript": str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"),
}
"""Raised and lowered digits as characters of their own, so that 96 with a footnote 1 is not read as 961."""
_STRICT = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    b"http://purl.oclc.org/ooxml/officeDocument/relationships": (
        b"http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    ),
}
"""The namespaces of Strict Open XML, with those of an ordinary workbook."""
_MARKED_RUN = re.compile(
    rb"(<(?:\w+:)?vertAlign\s+val=[\"'](superscript|subscript)[\"'](?:(?!</(?:\w+:)?(?:r|font)>).){0,2000}?"
    rb"<(?:\w+:)?t(?:\s[^>]*)?>)([^<]*)",
    re.DOTALL,
)
_ENTITY_OR_DIGITS = re.compile(r"&#?\w+;|\d+")


def _with_marks(rich_text: re.Match[bytes]) -> bytes:
    def marked(part: re.Match[str]) -> str:
        return part[0].translate(MARKS[rich_text[2].decode()]) if part[0].isdigit() else part[0]

    return rich_text[1] + _ENTITY_OR_DIGITS.sub(marked, rich_text[3].decode()).encode()


def as_read(archive: zipfile.ZipFile) -> bytes | None:
    """The workbook as an ordinary one whose footnote marks show in its text; None if it is so already."""
    changed = {}
    for name in [name for name in archive.namelist() if name.endswith((".xml", ".rels"))]:
        part = before = archive.read(name)
        for strict, ordinary in _STRICT.items():
            part = part.replace(strict, ordinary)
        if b"vertAlign" in part:
            part = _MARKED_RUN.sub(_with_marks, part)
        if part != before:
            changed[name] = part
    if not changed:
        return None
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as rewritten:
        for name in dict.fromkeys(archive.namelist()):
            rewritten.writestr(name, changed.get(name) or archive.read(name))
    return data.getvalue()
