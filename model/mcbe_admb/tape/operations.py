"""The operations that a graph is made of, with their values in plain numpy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from mcbe_model.tape import codes


@dataclass(frozen=True, eq=False)
class Operation:
    name: str
    value: Callable[..., Any] | None = None
    """Takes numbers or arrays. None for what is given, and not worked out."""
    code: int | None = None
    """The instruction that runs it. Sums and products have none, since `simplify.py` merges them."""


@dataclass(frozen=True)
class LastWhere:
    """The last iteration in which this result of a rolled loop is not 0; or the first, if there is none."""

    result: int


def last_where(condition: Any) -> int:
    return int(np.flatnonzero(condition).max(initial=0))


def mfexp(x: Any, lowest: float = -60.0, highest: float = 60.0) -> Any:
    """ADMB's exponential, which levels off beyond its two limits."""
    above, below = np.maximum(x - highest, 0.0), np.maximum(lowest - x, 0.0)
    return np.exp(np.clip(x, lowest, highest)) * (1 + 2 * above) / (1 + above) * (1 + below) / (1 + 2 * below)


def _cumd_norm(x: Any) -> Any:
    """ADMB's normal distribution function: Abramowitz and Stegun (1964), 26.2.17."""
    u = 1 / (1 + 0.2316419 * np.abs(x))
    series = ((((1.330274429 * u - 1.821255978) * u + 1.781477937) * u - 0.356563782) * u + 0.319381530) * u
    tail = 0.3989422804 * np.exp(-0.5 * x * x) * series
    return np.where(x >= 0, 1 - tail, tail)


INPUT = Operation("input")
COLUMN = Operation("column")
"""Within a rolled loop: its operands, one in each iteration."""
LOOP = Operation("loop")
"""A rolled loop. Its operands are what its body gives, and its detail is the number of iterations."""
ELEMENT = Operation("element")
"""One result of a rolled loop. Its detail is which result, and of which iteration: a number, or a `LastWhere`."""
SLOPE = Operation("slope")
"""The derivative of its operand, which is a function of one number."""

NEGATE = Operation("negate", np.negative)
ADD = Operation("add", np.add)
SUBTRACT = Operation("subtract", np.subtract)
MULTIPLY = Operation("multiply", np.multiply)
MASKED_PRODUCT = Operation("masked product", lambda a, b: np.where(a == 0, 0.0, a * b), codes.MASKED_PRODUCT)
"""A product that is 0 where its first operand is, even if the second is NaN."""
DIVIDE = Operation("divide", np.divide, codes.DIVIDE)
POWER = Operation("power", np.power, codes.POWER)
LARGER = Operation("larger", lambda a, b: np.where(a < b, b, a), codes.LARGER)
LESS = Operation("less", lambda a, b: 1.0 * (a < b), codes.LESS)
LESS_OR_EQUAL = Operation("less or equal", lambda a, b: 1.0 * (a <= b), codes.LESS_OR_EQUAL)
EQUAL = Operation("equal", lambda a, b: 1.0 * (a == b), codes.EQUAL)
SELECT = Operation("select", lambda condition, a, b: np.where(condition != 0, a, b), codes.SELECT)

FLOOR = Operation("floor", np.floor, codes.FLOOR)
FUNCTIONS = {
    operation.name: operation
    for operation in (
        Operation("exp", np.exp, codes.EXP),
        Operation("mfexp", mfexp, codes.MFEXP),
        Operation("mfexp above", lambda x: mfexp(x, lowest=-1e300), codes.MFEXP_ABOVE),
        Operation("log", np.log, codes.LOG),
        Operation("gammln", special.gammaln, codes.LOG_GAMMA),
        Operation("cumd_norm", _cumd_norm, codes.CUMD_NORM),
        Operation("fabs", np.abs, codes.ABS),
        Operation("sqrt", np.sqrt, codes.SQRT),
        Operation("sin", np.sin, codes.SIN),
        Operation("cos", np.cos, codes.COS),
        Operation("tan", np.tan, codes.TAN),
        Operation("asin", np.arcsin, codes.ASIN),
        Operation("acos", np.arccos, codes.ACOS),
        Operation("atan", np.arctan, codes.ATAN),
        Operation("sinh", np.sinh, codes.SINH),
        Operation("cosh", np.cosh, codes.COSH),
        Operation("tanh", np.tanh, codes.TANH),
        FLOOR,
    )
}
"""The functions of one number. Their slopes are in `mcbe_model/tape/functions.py`."""
