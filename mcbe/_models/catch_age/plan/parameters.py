"""The estimated parameters: their names, slots, bounds and phases."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from mcbe._assessment.inputs import Inputs
from mcbe._assessment.schema.base import Bounded, Quantity
from mcbe_model.curves.builder import Builder, Curve


@dataclass(frozen=True)
class Parameter:
    slot: int
    lower: float
    upper: float
    phase: int


class Parameters:
    """The estimated parameters: first the TOML's single numbers, then those by year or age, at the vector's end."""

    def __init__(self, inputs: Inputs, ages: range) -> None:
        self.inputs = inputs
        self.estimated = {
            name: Parameter(scalar.slot, estimate.lower, estimate.upper, estimate.phase)
            for name, scalar in inputs.scalars.items()
            if (estimate := scalar.quantity.estimate)
        }
        self.builder = Builder(
            ages, inputs.values.tolist(), (parameter.slot for parameter in self.estimated.values())
        )
        self._series: dict[str, Parameter] = {}

    def add_series(
        self,
        prefix: str,
        labels: Sequence[int],
        bounds: Bounded,
        start: float = 0.0,
        fixed: bool | range = False,
    ) -> range:
        """Adds a parameter for each label, and gives their slots.

        `fixed` holds all at their starts, or those that it lists.
        """
        first = len(self.builder.values)
        for label in labels:
            is_fixed = fixed if isinstance(fixed, bool) else label in fixed
            value = start if is_fixed else min(max(start, bounds.lower), bounds.upper)
            name, (slot,) = f"{prefix}.{label}", self.builder.add_slots([value], estimated=not is_fixed)
            self._series[name] = Parameter(slot, bounds.lower, bounds.upper, bounds.phase)
            if not is_fixed:
                self.estimated[name] = self._series[name]
        return range(first, first + len(labels))

    def set_starts(self, starts: Mapping[str, float]) -> None:
        for name, start in starts.items():
            self.builder.values[self._series[name].slot] = start

    def slot(self, quantity: Quantity | None, otherwise: float = 0.0) -> int:
        return self.builder.constant_slot(otherwise) if quantity is None else self.inputs.slot(quantity)

    def number(self, quantity: Quantity | None, otherwise: float = 0.0) -> Curve:
        return self.builder.number(self.slot(quantity, otherwise))
