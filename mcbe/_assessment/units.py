"""Units of weight and of numbers. Any words may follow the unit, as in "1000 lb gutted"."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

from pydantic import PlainValidator

from mcbe._assessment.findings import TOML_FILE
from mcbe._assessment.schema.base import sections
from mcbe._errors import InputError, Problem

# BAM's rounded conversion, so that results agree with it to all their digits.
_POUNDS_PER_TONNE = 2204.62
_TONNES = {
    "g": 1e-6,
    "kg": 1e-3,
    "t": 1.0,
    "1000 t": 1e3,
    "lb": 1 / _POUNDS_PER_TONNE,
    "1000 lb": 1e3 / _POUNDS_PER_TONNE,
    "million lb": 1e6 / _POUNDS_PER_TONNE,
}
_FISH = {"fish": 1.0, "1000 fish": 1e3, "million fish": 1e6, "billion fish": 1e9}
_MULTIPLIER = re.compile(
    r"(?<!\w)(?:[x×*]\s*(?:10+\b|1[,. ]000|1e\+?\d|k\b)"
    r"|(?:1[,. ]?)?0{3}(?:[, ]?000)*(?:'?s)?(?!\w)|10+'?s\b|1e\+?\d|10(?:\^|\*\*|e)\d|10[²³⁶]"
    r"|(?:hundred|thousand|million|billion|dozen)s?\b|(?:thous?|mill?|mio|mln|k|klbs?|kt)\b)",
    re.IGNORECASE,
)
_OF_ANOTHER_THING = re.compile(r"(\bper\b|/).*|\b1,?000 ?(kg|g|mm)\b", re.IGNORECASE)
"""A multiplier that belongs to something else, as in "fish per 1000 hooks" and "t (1000 kg)"."""


@dataclass(frozen=True)
class Unit:
    label: str
    is_weight: bool
    size: float
    """Tonnes or fish in one unit."""


def parse_unit(label: object, sizes: dict[str, float] = _TONNES | _FISH) -> Unit:
    for name, size in sizes.items():
        if isinstance(label, str) and f"{label} ".startswith(f"{name} "):
            return Unit(label, name in _TONNES, size)
    raise ValueError(f"{label!r} is not a unit here; start with one of: {', '.join(sizes)}")


AnyUnit = Annotated[Unit, PlainValidator(lambda label: parse_unit(label))]
WeightUnit = Annotated[Unit, PlainValidator(lambda label: parse_unit(label, _TONNES))]


def hidden_multipliers(settings: object) -> Iterator[tuple[Problem, bool]]:
    """Each unit whose label holds a multiplier, and whether it was surely misread for that."""
    for path, section in sections(settings):
        # An index's catchability takes up any multiplier.
        for key, unit in vars(section).items() if path[:1] != ("indices",) else ():
            if not isinstance(unit, Unit):
                continue
            names = _TONNES if unit.is_weight else _FISH
            name = next(name for name in names if f"{unit.label} ".startswith(f"{name} "))
            if matched := _MULTIPLIER.search(_OF_ANOTHER_THING.sub("", unit.label.removeprefix(name))):
                message = (
                    f'"{unit.label}" is read as plain "{name}", since the words after a unit are only a label. '
                    f'Remove "{matched[0]}", and start with the unit that is meant: {", ".join(names)}.'
                )
                # After "1000 fish", a multiplier may only say the same again.
                yield Problem(TOML_FILE, ".".join(map(str, (*path, key))), message), " " not in name


def refuse_hidden_multipliers(settings: object, earlier: object = None) -> None:
    """Refuses units whose labels hide a multiplier.

    Those of `earlier` settings stay warnings, so that a store that has one can still be used.
    """
    known = set(hidden_multipliers(earlier))
    if faults := [
        fault for fault, sure in hidden_multipliers(settings) if sure and (fault, sure) not in known
    ]:
        raise InputError(*faults)
