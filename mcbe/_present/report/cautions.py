"""The store's cautions: in a manager's words on the first screen, and whole for the analyst further on."""

import itertools
import re

from mcbe._ensemble.store.read import Store
from mcbe._present.parts import Caution, Section
from mcbe._results.cautions import cautions_of

TITLE = "Cautions in full, with their remedies"
_KEY = re.compile(
    r"\b[a-z]\w*(?:\.[A-Za-z_]\w*(?:\.\d+)?)+(?<!\.csv)(?<!\.xlsx)\b|\b[a-z]+(?:_[a-z]+)+\b(?!\.\w)"
)
_COMMAND = re.compile(r"`|(?<!\S)--[a-z]|\bmcbe [a-z]+ [A-Z-]|\[\w+\]")
_RESULTS = {"f_status": "current F / limit", "ssb_status": "stock / MSST"}


def in_plain_words(caution: str) -> str:
    """What was seen, with any keys written as words, and without the commands and keys of its remedy."""
    first, *others = re.split(r"(?<=\.) (?=[A-Z`])", caution)
    for name, words in _RESULTS.items():
        first, *others = (sentence.replace(name, words) for sentence in (first, *others))
    seen = _KEY.sub(lambda key: re.sub(r"[._]", " ", key[0]), first)
    if command := _COMMAND.search(seen):  # It ends at the clause that names one.
        seen = re.sub(r"[,;] [^,;]*$", "", seen[: command.start()]).strip(" ,;:") + "."
    plain = itertools.takewhile(
        lambda sentence: not (_KEY.search(sentence) or _COMMAND.search(sentence)), others
    )
    return " ".join([seen, *plain])


def in_full(store: Store) -> Section | None:
    """A section with the whole text of the cautions that the first screen has shortened, if any."""
    shortened = [Caution(text) for text in cautions_of(store) if in_plain_words(text) != text]
    return Section(TITLE, shortened) if shortened else None
