"""Recognises the Lowestoft (VPA) files of XSA, SAM and FLR, such as cn.dat and sw.dat, which mcbe does not read."""

import re
from collections.abc import Sequence

LOWESTOFT = (
    "is in the Lowestoft (VPA) format, which mcbe does not read. Replace the lines above its values by a header "
    '("year" and the ages), start each row with its year, and save it as a CSV table of an assessment'
)
_REMARK = r"(?:[\s,]+[^\d\s,].*|[\s,]*)"
_YEARS, _PAIR = r"[12]\d{3}[\s,]+[12]\d{3}", r"\d{1,2}[\s,]+\d{1,2}"
_STOCK_FILE = (_PAIR, _YEARS, _PAIR, r"[1-5]")
"""The lines below the title: the sex and the kind of file, the years, the ages, and how the values are laid out."""
_SURVEY_FILE = (r"1\d\d", r"\S.*", _YEARS, r"\d[\s,]+\d(?:[\s,]+[\d.]+){2}", _PAIR)
"""The same for surveys: 100 plus their number, and the first one's name, years, timing and ages."""


def is_lowestoft(lines: Sequence[str]) -> bool:
    return any(
        len(lines) > len(patterns)
        and all(
            re.fullmatch(pattern + _REMARK, line[:200].strip())
            for pattern, line in zip(patterns, lines[1 : len(patterns) + 1], strict=True)
        )
        for patterns in (_STOCK_FILE, _SURVEY_FILE)
    )
