"""The headers that people write for columns, ages and lengths."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import pairwise

_SYNONYMS = {
    "year": r"yrs?|years|(fishing|calendar)_year",
    "age": r"ages|age_(class|group|yrs?|years)",
    "fleet": r"fishery|gear|series",
    "index": r"survey|series",
    "observed": r"obs|value|catch|landings|discards|cpue",
    "bootstrap_cv": r"boot_cv|cv_boot(strap)?",
    "n": r"((n|no|num|number)_?(of_)?)?(trips?|tows?|hauls?|sets?|samples?)|n_?samp|n_?eff|eff_?n|ess"
    r"|(effective_|input_)?sample_?size|(effective|input)_n",
    "fish": r"(n|no|num|number)_?(of_)?(fish|aged|measured)|fish_(aged|measured|sampled)",
}
_NUMBER = r"[0-9]{1,6}(?:[.,][0-9]+)?"
_BIN = re.compile(
    rf"(?:(?:x|a|ages?|l|len|length|tl|fl|bin)[_.:-]?)?(?P<sign>[<>]=?|[≤≥+])?_?(?P<number>{_NUMBER})"
    rf"(?:_?(?:-|–|to)_?(?P<end>{_NUMBER}))?(?P<early_plus>\+)?(?:_?\(?(?:y|yrs?|years?|mm|cm|in)\)?)?"
    r"[_.]?(?P<open>[-+.]|p|plus|\+?_?(?:gp|group)|(?:and|or|&)_(?:older|over|up|above|more|younger|under|less))?"
)
_PLUS_GROUP = re.compile(r"(?:age_?)?(?:\+|plus|x\.)[_-]?(?:gp|grp|group)?|older")


def plain(name: str) -> str:
    """A header or a name without the differences that do not count: letter case and spacing."""
    return "_".join(unicodedata.normalize("NFKC", name).replace("\u200b", "").casefold().split())


def loose(header: str) -> str:
    """A header without case, spacing or punctuation, so that "N (trips)", "n.trips" and "n_trips" are one."""
    return re.sub(r"[\W_]+", "_", plain(header)).strip("_")


def stands_for(header: str, column: str) -> bool:
    return re.fullmatch(_SYNONYMS.get(column, re.escape(column)), loose(header)) is not None


def count_columns(headers: Iterable[str], columns: Iterable[str]) -> int:
    """How many of the columns these headers give, by name or by a synonym. Both are plain."""
    headers = set(headers)
    words = [loose(header) for header in headers if header[0].isalpha()]
    return sum(
        column in headers
        or (column in _SYNONYMS and any(re.fullmatch(_SYNONYMS[column], word) for word in words))
        for column in columns
    )


def _as_bin(text: str) -> re.Match[str] | None:
    """The parts of a bin's label. One with a footnote's mark has none, as `plain` would make that a digit."""
    return None if re.search("[⁰¹²³⁴-⁹₀-₉]", text) else _BIN.fullmatch(plain(text))


def _value(number: str) -> float:
    return float(number.replace(",", "."))


def single_label(text: str) -> str | None:
    """The one number in a label such as "16", "16+", "age 16", "16plus", ">=16", "300 mm" or R's "X16."."""
    matched = _as_bin(text)
    if not matched or matched["end"] or matched["sign"] in ("<", ">"):
        return None
    return f"{_value(matched['number']):g}"


def bin_labels(headers: Sequence[str]) -> list[str | None]:
    """Each bin's age or mid-length; None for a header that is no bin.

    An end bin that gives no such number ("+gp", "<2", or "600+" after "570-599") lies one step beyond the others.
    """
    matches = [_as_bin(header) for header in headers]
    are_ranges = any(matched and matched["end"] for matched in matches)
    values: list[float | None] = []
    for matched in matches:
        if matched and matched["end"]:
            values.append((_value(matched["number"]) + _value(matched["end"])) / 2)
        elif matched and not are_ranges and matched["sign"] not in ("<", ">"):
            values.append(_value(matched["number"]))
        else:
            values.append(None)
    inner = sorted({value for value in values if value is not None})
    step = min((second - first for first, second in pairwise(inner)), default=None)
    for position, (header, matched) in enumerate(zip(headers, matches, strict=True)):
        if values[position] is not None or step is None:
            continue
        edge = _value(matched["number"]) if matched else None
        if _PLUS_GROUP.fullmatch(plain(header)) or (edge is not None and 0 <= edge - inner[-1] <= step):
            values[position] = inner[-1] + step
        elif edge is not None and 0 <= inner[0] - edge <= step:
            values[position] = inner[0] - step
    return [None if value is None else f"{value:g}" for value in values]
