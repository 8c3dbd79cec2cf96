"""Reads an .rdat, and writes a changed one to BAM's seven digits."""

import tomllib

from mcbe._formats.rdat import parse_rdat
from mcbe._formats.rdat_text import rdat_text
from mcbe._formats.text import Text
from tests import stocks


def read_rdat(shared, stock):
    return parse_rdat(Text.read(stocks.source(shared, stock) / "bam.rdat"))


def write_rdat(content, file, digits=7):
    # The fine grids of F are most of a file, and every hundredth point serves as well.
    thinned = {
        key: content[key].iloc[::100]
        for key in ("eq.series", "pr.series")
        if len(content.get(key, ())) > 2000
    }
    file.parent.mkdir(exist_ok=True)
    file.write_text(rdat_text(content | thinned, digits), encoding="utf-8")
    return file


def document(imported):
    return tomllib.loads((imported.folder / "assessment.toml").read_text(encoding="utf-8"))
