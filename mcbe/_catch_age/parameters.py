"""The estimated parameters: their names, slots, bounds and phases."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from mcbe._assessment.inputs import Inputs
from mcbe._assessment.schema.base import Bounded, Quantity
from mcbe._errors import InputError, Problem
from mcbe_model.curves.builder import Builder, Curve


@dataclass(frozen=True)
class Parameter:
    slot: int
    lower: float
    upper: float
    phase: int


class Parameters:
    """Starts from the TOML's single numbers. Those by year or age are added to the end of the vector."""

    def __init__(self, inputs: Inputs, ages: range) -> None:
        self.inputs = inputs
        self.estimated = {
            name: Parameter(scalar.slot, estimate.lower, estimate.upper, estimate.phase)
            for name, scalar in inputs.scalars.items()
            if (estimate := scalar.quantity.estimate)
        }
        self.builder = Builder(
            ages, inputs.values.tolist(), (found.slot for found in self.estimated.values())
        )
        self._series: dict[str, Parameter] = {}

    def add_series(
        self, prefix: str, labels: Sequence[int], bounds: Bounded, start: float = 0.0, fixed: bool = False
    ) -> range:
        start = start if fixed else min(max(start, bounds.lower), bounds.upper)
        slots = self.builder.add_slots([start] * len(labels), estimated=not fixed)
        added = {
            f"{prefix}.{label}": Parameter(slot, bounds.lower, bounds.upper, bounds.phase)
            for label, slot in zip(labels, slots, strict=True)
        }
        self._series |= added
        if not fixed:
            self.estimated |= added
        return slots

    def set_starts(self, file: str, starts: Mapping[str, float]) -> None:
        problems = []
        for name, start in starts.items():
            found = self._series.get(name)
            if found is None:
                message = "the model has no such F or deviation; remove the row, or correct its name or year"
                problems.append(Problem(file, name, message))
            elif not found.lower <= start <= found.upper:
                message = (
                    f"{start:g} is outside its bounds, {found.lower:g} to {found.upper:g}; move it inside"
                )
                problems.append(Problem(file, name, message))
            else:
                self.builder.values[found.slot] = start
        if problems:
            raise InputError(*problems)

    def slot(self, quantity: Quantity | None, otherwise: float = 0.0) -> int:
        return self.builder.constant_slot(otherwise) if quantity is None else self.inputs.slot(quantity)

    def number(self, quantity: Quantity | None, otherwise: float = 0.0) -> Curve:
        return self.builder.number(self.slot(quantity, otherwise))
