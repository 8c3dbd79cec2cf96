"""BAM's names, which templates spell and order in many ways. They suggest; the numbers decide."""

import re
from collections.abc import Iterable
from functools import lru_cache

_SYNONYMS = {"lenc": "lcomp", "lc": "lcomp", "agec": "acomp", "ac": "acomp", "cpue": "u", "obs": "ob"}


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    return tuple(_SYNONYMS.get(word, word) for word in re.findall(r"[^\W_]+", name.lower()))


def find(keys: Iterable[str], *spellings: str) -> str | None:
    """The key made of the same words as one of `spellings`, in any order."""
    keys = list(keys)
    for spelling in spellings:
        wanted = sorted(words(spelling))
        same = [key for key in keys if sorted(words(key)) == wanted]
        if same:
            return spelling if spelling in same else same[0]
    return None


def likeness(key: str, name: str) -> float:
    """How alike two names are, from 0 to 1.

    Words that differ only in a last digit, as a fleet's blocks do, count half.
    """
    ours, theirs = set(words(key)), set(words(name))
    stems = [{word.rstrip("0123456789") for word in group} for group in (ours, theirs)]
    return sum(len(a & b) / max(len(a | b), 1) for a, b in ((ours, theirs), stems)) / 2


def likeliest_first(keys: Iterable[str], name: str) -> list[str]:
    return sorted(keys, key=lambda key: -likeness(key, name))


def toml_name(name: str, taken: Iterable[str] = ()) -> str:
    """A name that can be part of a dotted key and of a file name, and that is not `taken`."""
    stem = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")
    stem = stem if stem[:1].isalpha() else f"n{stem}"
    used = {other.lower() for other in taken}
    choices = (stem, *(f"{stem}_{number}" for number in range(2, len(used) + 2)))
    return next(choice for choice in choices if choice.lower() not in used)
