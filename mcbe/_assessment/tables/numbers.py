"""Numbers as spreadsheets write them: with either decimal mark, grouped thousands, or missing."""

import math
import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from mcbe._assessment.tables.workbook import UNREADABLE

DASHES = ("-", "–", "—")
_MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", ".", *DASHES}
_BAM_MISSING = -99999
_SPACES = " \u00a0\u202f\u2009'’"
_OTHER = {".": ",", ",": "."}


def _pattern(mark: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{_OTHER[mark]}{_SPACES}]\d{{3}})+"
    return re.compile(rf"[-+−]?(?:(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_PATTERNS = {mark: _pattern(mark) for mark in _OTHER}
_TO_PYTHON = {mark: str.maketrans(f"{mark}−", ".-", _OTHER[mark] + _SPACES) for mark in _OTHER}


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in _PATTERNS.values())


def is_error(cell: str) -> bool:
    """Whether a cell is what a spreadsheet shows for a formula that failed, or in too narrow a column."""
    return re.fullmatch(r"#(N/A|N[VB]|N/D|[¡¿]?[A-Z/0]+[!?]|#{3,})", cell, re.IGNORECASE) is not None


def decimal_mark(cells: Iterable[str], separator: str) -> str | None:
    """The mark that the table's numbers show; None if none does and the separator does not settle it."""
    votes = dict.fromkeys(_OTHER, 0)
    for cell in cells:
        possible = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(cell)]
        if len(possible) == 1:
            votes[possible[0]] += 1
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    return None if separator in ";\t" else ""


def parse_number(cell: str, mark: str | None) -> float:
    """A cell's number; NaN if it is missing. A `mark` of "" takes a point as decimal but leaves a comma in doubt."""
    if cell.lower() in _MISSING:
        return math.nan
    if not _PATTERNS[mark or "."].fullmatch(cell):
        raise ValueError(_why_not(cell, mark))
    if not mark and ("," in cell or ("." in cell and mark is None)):
        raise ValueError(
            f'"{cell}" is ambiguous, as no other number shows whether its mark is decimal or groups '
            "thousands; save the table without thousands separators, with commas and decimal points"
        )
    value = float(cell.translate(_TO_PYTHON[mark or "."]))
    if not math.isfinite(value):
        raise ValueError(f'"{cell[:40]}" is too large a number')
    return math.nan if value == _BAM_MISSING else value + 0.0


def given_numbers(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """The cells of a frame that came as numbers. NaN stands where the text must decide: it is infinite, or a gap."""
    return np.where(np.isfinite(values) & (values != _BAM_MISSING), values + 0.0, np.nan)


def _why_not(cell: str, mark: str | None) -> str:
    if cell.startswith(UNREADABLE):
        return cell.removeprefix(UNREADABLE)
    if is_error(cell):
        return f'"{cell}" is a spreadsheet\'s error; mend the cell there, and save the table again'
    if mark and _PATTERNS[_OTHER[mark]].fullmatch(cell):
        return f'"{cell}" does not have the decimal mark of the other numbers ("{mark}"); use one throughout'
    if cell.endswith("%"):
        return f'"{cell}" is a percentage; write it as a plain fraction, such as 0.05 for 5%'
    return f'"{cell[:40]}" is not a number; give a number, or NA if it is not known'
