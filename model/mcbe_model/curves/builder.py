"""Writes the list of steps from ordinary arithmetic on `Curve` objects."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from mcbe_model.compiled.lanes import padded
from mcbe_model.curves import program
from mcbe_model.curves.program import MAX_OPERANDS, Curves
from mcbe_model.vector import Vector


@dataclass(frozen=True)
class Curve:
    """Values by age that the program will work out, in one of its rows. A single value is the same at all ages."""

    builder: "Builder"
    row: int
    is_estimated: bool

    def step(self, operation: int, *others: "Curve | float", option: int = 0) -> "Curve":
        return self.builder.step(operation, self, *others, option=option)

    def __add__(self, other: "Curve | float") -> "Curve":
        return self.step(program.ADD, other)

    def __sub__(self, other: "Curve | float") -> "Curve":
        return self.step(program.SUBTRACT, other)

    def __rsub__(self, other: float) -> "Curve":
        return self.builder.step(program.SUBTRACT, other, self)

    def __mul__(self, other: "Curve | float") -> "Curve":
        return self if other == 1 else self.step(program.MULTIPLY, other)

    def __truediv__(self, other: "Curve | float") -> "Curve":
        return self.step(program.DIVIDE, other)

    def __rtruediv__(self, other: float) -> "Curve":
        return self.builder.step(program.DIVIDE, other, self)

    def __pow__(self, other: "Curve | float") -> "Curve":
        return self.step(program.POWER, other)

    def __neg__(self) -> "Curve":
        return self * -1

    __radd__, __rmul__ = __add__, __mul__

    def at_age(self, age: int) -> "Curve":
        return self.step(program.AT_AGE, option=self.builder.ages.index(age))

    def peak(self) -> "Curve":
        return self.step(program.PEAK)

    def age_of_peak(self) -> "Curve":
        return self.step(program.PLACE_OF_PEAK) + self.builder.ages[0]

    def total(self) -> "Curve":
        return self.step(program.TOTAL)


def exp(x: Curve) -> Curve:
    return x.step(program.EXP)


def log(x: Curve) -> Curve:
    return x.step(program.LOG)


def logistic(x: Curve, midpoint: Curve | float = 0, slope: Curve | float = 1) -> Curve:
    return x.step(program.LOGISTIC, midpoint, slope)


def normal_distribution(z: Curve, approximate: bool) -> Curve:
    return z.step(program.NORMAL, option=int(approximate))


def switch(x: Curve, threshold: Curve | float, below: Curve | float, above: Curve | float) -> Curve:
    """The curve that is `below` where x is under the threshold, and otherwise `above`."""
    return x.step(program.SWITCH, threshold, below, above)


def larger(x: Curve, y: Curve | float) -> Curve:
    return switch(x, y, y, x)


class Builder:
    """Extends a vector with constants and parameters, and lists the steps. An equal step is made once."""

    def __init__(self, ages: range, values: Iterable[float], estimated: Iterable[int]) -> None:
        self.ages = ages
        self.values = list(values)
        self.estimated = set(estimated)
        self._constants: dict[float, int] = {}
        self._steps: dict[tuple[int, int, tuple[int, ...]], Curve] = {}
        self.age = self.table(self.add_slots(ages))

    def add_slots(self, values: Sequence[float], estimated: bool = False) -> range:
        slots = range(len(self.values), len(self.values) + len(values))
        self.values.extend(values)
        if estimated:
            self.estimated.update(slots)
        return slots

    def constant_slot(self, value: float) -> int:
        if value not in self._constants:
            self._constants[value] = self.add_slots([value]).start
        return self._constants[value]

    def _listed(self, operation: int, option: int, operands: tuple[int, ...], is_estimated: bool) -> Curve:
        return self._steps.setdefault(
            (operation, option, operands), Curve(self, len(self._steps), is_estimated)
        )

    def _from_slots(self, operation: int, slots: range, option: int = 0) -> Curve:
        return self._listed(
            operation, option, (slots.start, slots.stop), not self.estimated.isdisjoint(slots)
        )

    def mean(self, slots: range) -> Curve:
        return self._from_slots(program.SLOT_MEAN, slots)

    def variance(self, slots: range) -> Curve:
        return self._from_slots(program.SLOT_VARIANCE, slots)

    def number(self, slot: int) -> Curve:
        return self.mean(range(slot, slot + 1))

    def constant(self, value: float) -> Curve:
        return self.number(self.constant_slot(value))

    def table(self, slots: range, first_age: int | None = None) -> Curve:
        return self._from_slots(program.TABLE, slots, 0 if first_age is None else self.ages.index(first_age))

    def within(self, first_age: int, last_age: int) -> Curve:
        """The curve that is 1 at these ages, and 0 at the others."""
        return switch(self.age, first_age, 0, switch(self.age, last_age + 1, 1, 0))

    def step(self, operation: int, *operands: Curve | float, option: int = 0) -> Curve:
        curves = [operand if isinstance(operand, Curve) else self.constant(operand) for operand in operands]
        rows = tuple(curve.row for curve in curves)
        return self._listed(operation, option, rows, any(curve.is_estimated for curve in curves))

    def finish(self) -> tuple[Vector, Curves]:
        operations, options, operands = zip(*self._steps, strict=True)
        # Steps of equal depth do not wait for each other, so in this order the processor overlaps them.
        depths: list[int] = []
        for operation, rows in zip(operations, operands, strict=True):
            depths.append(0 if operation <= program.TABLE else 1 + max(depths[row] for row in rows))
        estimated = [curve.row for curve in self._steps.values() if curve.is_estimated]
        shape = (len(operations), padded(len(self.ages)))
        return Vector(value=self.values, adjoint=np.zeros(len(self.values))), Curves(
            n_ages=len(self.ages),
            operation=operations,
            option=options,
            n_operands=[len(rows) for rows in operands],
            operands=[rows + (0,) * (MAX_OPERANDS - len(rows)) for rows in operands],
            is_estimated=[curve.is_estimated for curve in self._steps.values()],
            estimated_steps=sorted(estimated, key=lambda k: (depths[k], operations[k])),
            value=np.zeros(shape),
            partial=np.zeros((shape[0], MAX_OPERANDS, shape[1])),
            adjoint=np.zeros(shape),
        )
