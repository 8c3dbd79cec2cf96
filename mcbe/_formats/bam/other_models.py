"""Tells a run whose model mcbe cannot hold by the tables that it prints."""

import re
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from mcbe._errors import InputError, Problem
from mcbe._formats.names import words

_PARTS = {
    "two sexes": r"f|m|fem|females?|males?",
    "several areas": r"(area|region|zone)\d*|north|south|east|west",
    "several seasons": r"(season|seas|quarter|qtr)\d*",
}


def _splits(rdat: dict[str, Any], table: str) -> Iterator[tuple[str, str, str]]:
    """Each kind of model, with two tables of N or Z that show it."""
    keys = [key for key, item in rdat.items() if isinstance(item, pd.DataFrame) and table in words(key or "")]
    for model, part in _PARTS.items():
        split = [key for key in keys if any(re.fullmatch(part, word) for word in words(key))]
        for first, second in combinations(split, 2):
            differing = set(words(first)) ^ set(words(second))
            if differing and all(re.fullmatch(rf"{part}|\d+", word) for word in differing):
                yield model, first, second


def refuse_other_models(file: str, rdat: dict[str, Any]) -> None:
    """Refuses a run whose model mcbe cannot hold.

    Numbers by sex beside the whole stock's N and Z are only a breakdown, unless the sexes die differently.
    """
    has_whole = all(isinstance(rdat.get(key), pd.DataFrame) for key in ("N.age", "Z.age"))
    splits = [
        split for split in _splits(rdat, "z") if not (has_whole and rdat[split[1]].equals(rdat[split[2]]))
    ]
    if not has_whole:
        splits += _splits(rdat, "n")
    cubes = [
        key for key in ("N.age", "Z.age") if isinstance(rdat.get(key), np.ndarray) and rdat[key].ndim > 2
    ]
    splits += [("several sexes, areas or seasons", key, "its third dimension") for key in cubes]
    for model, first, second in splits:
        message = (
            f"this is a model of {model}, which mcbe cannot hold: it has one set of numbers at age for each year. "
            "Import a run that combines them"
        )
        raise InputError(Problem(file, f"{first}, {second}", message))
