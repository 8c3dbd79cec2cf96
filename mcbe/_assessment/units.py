"""Units of weight and of numbers. Any words may follow the unit, as in "1000 lb gutted"."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import PlainValidator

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
_FISH = {"fish": 1.0, "1000 fish": 1e3, "million fish": 1e6}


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
