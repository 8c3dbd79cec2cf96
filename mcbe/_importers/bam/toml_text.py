"""The text of an imported assessment.toml: in reading order, with comments."""

import re
import textwrap
from collections.abc import Iterator
from typing import Any

import tomlkit

from mcbe._importers.bam.draft import Draft, Note

_WIDTH = 110
_SECTIONS = {
    "units": "",
    "tables": "Landings, discards and indices are in CSV files of those names.",
    "growth": "A number is fixed. A table with `start` is estimated within its bounds, from its phase on.\n"
    "A quoted key shares the number that it names.",
    "weight": "",
    "natural_mortality": "A table of M is multiplied by m / table_m, so a draw of m rescales it.",
    "reproduction": "Output per fish = scale × mature share × fecundity × batches. Quoted names are columns.",
    "recruitment": "",
    "initial": "The first year is in equilibrium under this F.",
    "selectivity": "Fleets, indices and compositions use these curves by name.",
    "fleets": "A table by year gives the first year of each period.",
    "indices": "",
    "compositions": "",
    "penalties": "",
    "reweighting": "",
    "benchmarks": "max_f is the top of BAM's grid. Raise it if trials should find a limit above that.",
    "compatibility": "Where BAM's template departs from the documented model. Remove a key to correct that.",
    "ensemble": "The bootstrap uses the column bootstrap_cv of each series, and `fish` of each composition.\n"
    "bootstrap_cv holds BAM's fitting CVs until you replace them with the data providers' CVs.",
    "diagnostics": "",
}
_OF_NAMED_ENTRIES = ("growth", "weight", "selectivity", "fleets", "indices", "compositions")
_OWN_HEADER = (
    "deviations",
    "pool",
    "unused_parameters",
    "composition_years",
    "draws",
    "filters",
    "sensitivities",
)


def toml_text(document: dict[str, Any], draft: Draft, notes: list[Note]) -> str:
    """`document` is the draft's with the user's edits, and `notes` are those that still stand."""
    comments: dict[str, list[str]] = {}
    for note in notes:
        prefix = "CHECK: " if note.kind == "doubt" else ""
        comments.setdefault(note.key, []).append(prefix + note.message[0].upper() + note.message[1:])
    writer = _Writer(comments, {key: name for name, key in draft.owners.items()})
    lines = list(writer.table((), {key: item for key, item in document.items() if key not in _SECTIONS}))
    for section in (section for section in _SECTIONS if section in document):
        body = list(writer.table((section,), document[section]))
        lines += ["", *_comment(_SECTIONS[section]), *body[1:]]
    return "\n".join([*lines, *_example_draws(document)]) + "\n"


class _Writer:
    def __init__(self, comments: dict[str, list[str]], bam_names: dict[str, str]) -> None:
        self.comments, self.bam_names = comments, bam_names

    def table(self, path: tuple[str, ...], table: dict[str, Any]) -> Iterator[str]:
        below = {key: item for key, item in table.items() if _has_header(path, key, item)}
        if path and (len(below) < len(table) or not table):
            yield from ("", *self._notes(path), f"[{'.'.join(map(_key, path))}]")
        for key, item in table.items():
            if key not in below:
                yield from self._notes((*path, key), within=True)
                bam_name = self.bam_names.get(".".join((*path, key)))
                yield f"{_key(key)} = {_value(item)}" + (f"  # {bam_name}" if bam_name else "")
        for key, item in below.items():
            yield from self.table((*path, key), item)

    def _notes(self, path: tuple[str, ...], within: bool = False) -> Iterator[str]:
        place = ".".join(path)
        for key, comments in self.comments.items():
            if key == place or (within and key.startswith(f"{place}.")):
                yield from _comment("\n".join(comments))


def _has_header(path: tuple[str, ...], key: str, item: Any) -> bool:
    if not isinstance(item, dict) or not path:
        return False
    return key in _OWN_HEADER or path[-1] == "draws" or (len(path) == 1 and path[0] in _OF_NAMED_ENTRIES)


def _comment(text: str) -> list[str]:
    return [f"# {line}" for part in text.splitlines() for line in textwrap.wrap(part, _WIDTH - 2)]


def _key(key: str) -> str:
    return tomlkit.key(key).as_string()


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    if isinstance(value, float):
        return re.sub(r"\.0$", "", repr(float(value)))
    return tomlkit.item(value).as_string()


def _example_draws(document: dict[str, Any]) -> Iterator[str]:
    """Commented-out draws of the inputs that this assessment holds fixed."""
    drawn = document.get("ensemble", {}).get("draws", {})
    yield ""
    yield "# To draw what the fit holds fixed, uncomment a draw. Its spread is only an example: use your own."
    for name, (key, value) in _fixed_inputs(document).items():
        if name not in drawn:
            yield from ("#", f"# [ensemble.draws.{_key(name)}]", f"# input = {_value(key)}")
            yield from (f"# {part} = {_value(item)}" for part, item in _example(name, value).items())


def _fixed_inputs(document: dict[str, Any]) -> dict[str, tuple[str, float]]:
    keys = {"m": "natural_mortality.m", "steepness": "recruitment.steepness", "sigma_r": "recruitment.sigma"}
    keys |= {"f_init": "initial.f", "t0": "growth.population.t0"}
    keys |= {f"mortality_{name}": f"fleets.{name}.discard_mortality" for name in document.get("fleets", {})}
    found = {}
    for name, key in keys.items():
        value: Any = document
        for part in key.split("."):
            value = value.get(part) if isinstance(value, dict) else None
        value = value.get("value") if isinstance(value, dict) else value
        if isinstance(value, int | float) and value != 0:
            found[name] = (key, float(value))
    return found


def _example(name: str, value: float) -> dict[str, Any]:
    if name == "steepness" and value <= 1:
        return {"distribution": "normal", "mean": value, "sd": 0.1, "lower": 0.32, "upper": 0.99}
    if name == "sigma_r":
        return {"distribution": "normal", "mean": value, "sd": 0.15, "lower": 0.3, "upper": 1.0}
    lower, upper = sorted(float(f"{value * factor:.3g}") for factor in (0.75, 1.25))
    return {
        "distribution": "uniform",
        "lower": lower,
        "upper": min(upper, 1) if "mortality" in name else upper,
    }
