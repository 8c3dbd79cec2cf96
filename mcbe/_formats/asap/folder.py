"""Finds and reads the files of one ASAP run."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mcbe._errors import InputError, Problem
from mcbe._formats.asap.contents import AsapInput
from mcbe._formats.asap.dat import END_OF_NUMBERS, parse_asap
from mcbe._formats.numbers import Array
from mcbe._formats.par import Par, parse_par
from mcbe._formats.rdat import parse_rdat
from mcbe._formats.text import NUMBER, Text, with_suffix

_HEADING = re.compile(r"\s*#[ \t]*ASAP VERSION", re.IGNORECASE)
_PROGRAM = re.compile(r'program *= *"ASAP')
_RESULTS = (".par", ".rdat", ".std")
_STD_ROW = re.compile(rf"^ *\d+ +(\w+)(?:\[\d+\])? +({NUMBER}) +({NUMBER}) *$", re.MULTILINE)


@dataclass(frozen=True, eq=False)
class AsapFiles:
    given: AsapInput
    par: Par | None
    rdat: dict[str, Any] | None
    std: dict[str, Array]
    """The .std's row of estimates and row of standard errors, by name."""
    paths: dict[str, Path]
    """The paths of the results, by suffix."""


def _is_input(path: Path) -> bool:
    content = Text.read(path).content
    return bool(_HEADING.match(content) or END_OF_NUMBERS.search(content))


def _inputs(folder: Path) -> list[Path]:
    return [path for path in with_suffix(folder, ".dat") if _is_input(path)]


def _is_report(path: Path) -> bool:
    return path.suffix.lower() == ".rdat" and bool(_PROGRAM.search(Text.read(path).content[:2000]))


def is_asap(source: Path) -> bool:
    if source.is_dir():
        return bool(_inputs(source)) or any(map(_is_report, with_suffix(source, ".rdat")))
    return _is_report(source) or (source.suffix.lower() != ".rdat" and _is_input(source))


def _input_of(source: Path) -> Path:
    if not source.is_dir() and not _is_report(source):
        return source
    inputs = _inputs(source if source.is_dir() else source.parent)
    inputs = [
        path for path in inputs if path.stem.lower() == source.stem.lower() and source.is_file()
    ] or inputs
    if len(inputs) != 1:
        names = ", ".join(path.name for path in inputs) or "none"
        message = (
            f"an ASAP run needs exactly one input .dat, and here there are {names}; name the .dat to import"
        )
        raise InputError(Problem(str(source), "", message))
    return inputs[0]


def _results_of(dat: Path) -> dict[str, Path]:
    """The result files beside an input. ASAP's editor names them after it, and the program alone names them asap3."""
    stems = [dat.stem.lower(), *["asap3"] * (_inputs(dat.parent) == [dat])]
    beside = [path for suffix in _RESULTS for path in with_suffix(dat.parent, suffix)]
    for stem in stems:
        if by_suffix := {path.suffix.lower(): path for path in beside if path.stem.lower() == stem}:
            return by_suffix
    return {}


def parse_std(text: Text) -> dict[str, Array]:
    rows: dict[str, list[tuple[float, float]]] = {}
    for name, value, error in _STD_ROW.findall(text.content):
        rows.setdefault(name, []).append((float(value), float(error)))
    return {name: np.array(pairs).T for name, pairs in rows.items()}


def read_files(source: Path) -> AsapFiles:
    dat = _input_of(source)
    given, paths = parse_asap(Text.read(dat)), _results_of(dat)
    par, rdat, std = (Text.read(paths[suffix]) if suffix in paths else None for suffix in _RESULTS)
    return AsapFiles(
        given,
        parse_par(par) if par else None,
        parse_rdat(rdat) if rdat else None,
        parse_std(std) if std else {},
        paths,
    )
