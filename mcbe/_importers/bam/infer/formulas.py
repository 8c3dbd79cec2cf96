"""Works the model's own selectivity formulas out at once, for many choices of their parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit

from mcbe._formats.numbers import Array
from mcbe_model.curves import program
from mcbe_model.curves.builder import Builder, Curve
from mcbe_model.curves.selectivity import PARAMETRIC_FORMS

_OPERATIONS: dict[int, Callable[..., Any]] = {
    program.ADD: np.add,
    program.SUBTRACT: np.subtract,
    program.MULTIPLY: np.multiply,
    program.DIVIDE: np.divide,
    program.EXP: np.exp,
    program.LOGISTIC: lambda x, midpoint, slope: expit(slope * (x - midpoint)),
    program.SWITCH: lambda x, threshold, below, above: np.where(x < threshold, below, above),
}


@dataclass(frozen=True, eq=False)
class _Values(Curve):
    values: Any


class _Calculator(Builder):
    """Does each step in numpy, where the model's builder would list it for the kernels."""

    def __init__(self, ages: range) -> None:
        self.ages = ages

    def holding(self, values: Any) -> _Values:
        return _Values(self, 0, False, values)

    def step(self, operation: int, *operands: Curve | float, option: int = 0) -> Curve:
        arrays: list[Any] = [
            operand.values if isinstance(operand, _Values) else operand for operand in operands
        ]
        return self.holding(
            arrays[0][..., [option]] if operation == program.AT_AGE else _OPERATIONS[operation](*arrays)
        )


def form_at_age(form: str, ages: range, roles: dict[str, Any]) -> Array:
    """A form's selectivity at age, before any rescaling. A role is a number, or a column with a row for each choice."""
    calculator = _Calculator(ages)
    shape = {role: calculator.holding(values) for role, values in roles.items()}
    curve = PARAMETRIC_FORMS[form](calculator.holding(np.array(ages, dtype=float)), **shape)
    assert isinstance(curve, _Values)
    return np.asarray(curve.values)
