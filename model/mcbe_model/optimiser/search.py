"""The optimiser's state."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcbe_model.compiled.jit import kernel
from mcbe_model.compiled.lanes import fma, highest, lanes, larger, padded, spread, total, where
from mcbe_model.compiled.struct import Integers, Reals, Reals2, Singles2, Struct
from mcbe_model.optimiser.callback import Callback, call, callback

MEMORY = 160
"""How many past steps correct the preconditioner."""


class Search(Struct):
    """The optimiser's state and workspace. Vectors and rows are padded with zeros, and the bounds with −1 and 1."""

    objective: Callback
    n: int
    start: Reals
    lower: Reals
    upper: Reals
    phase: Integers
    evaluations: Integers
    """The count of evaluations so far, as an array of one."""
    evaluated_x: Reals
    """Where the objective was last evaluated, and so where the model now stands."""
    x: Reals
    gradient: Reals
    next_x: Reals
    next_gradient: Reals
    far_gradient: Reals
    """The gradient at a point beyond the lowest one on a line."""
    tried_gradient: Reals
    best_x: Reals
    best_value: Reals
    """One number: the objective at `best_x`. If it is finite, a descent that is heading there is given up."""
    to_beat: Reals
    """An objective to beat, as an array of one. If finite, a descent that will not get below it is given up."""
    most_left: Reals
    """One number: how far from its optimum a descent may stop, in standard errors, if its gradient is above
    `CONVERGED_GRADIENT`. It is infinite where the tolerance for the gradient is to decide alone."""
    direction: Reals
    scratch: Reals
    estimated: Reals
    """1 for the parameters of the present phase, else 0."""
    free: Reals
    """1 for those of them that no bound holds."""
    n_held: Integers
    """The count of parameters that bounds hold, as an array of one."""
    held_rows: Reals2
    """For each parameter that is held, what that takes off the inverse Hessian."""
    hessian: Reals2
    factor: Reals2
    """Its Cholesky factor."""
    inverse: Reals2
    """An approximate inverse Hessian of the estimated parameters."""
    preconditioner: Singles2
    """The same in single precision, like the past steps, so that they stay in the processor's cache."""
    steps: Singles2
    gradient_changes: Singles2
    curvatures: Reals
    step_weights: Reals

    @property
    def bounds(self) -> tuple[Reals, Reals]:
        """The lower and upper bounds, as views without the padding."""
        return self.lower[: self.n], self.upper[: self.n]


def new_search(
    objective: Any, model: Struct, start: ArrayLike, lower: ArrayLike, upper: ArrayLike, phase: ArrayLike
) -> Search:
    n = np.size(start)
    vector, matrix, history = np.zeros(padded(n)), np.zeros((n, padded(n))), np.zeros((MEMORY, padded(n)))
    padding = np.ones(padded(n) - n)
    vectors = (
        "evaluated_x",
        "x",
        "gradient",
        "next_x",
        "next_gradient",
        "far_gradient",
        "tried_gradient",
        "best_x",
        "direction",
        "scratch",
        "estimated",
        "free",
    )
    return Search(
        objective=callback(objective, model),
        n=n,
        start=start,
        lower=np.append(lower, -padding),
        upper=np.append(upper, padding),
        phase=phase,
        evaluations=[0],
        n_held=[0],
        best_value=[math.inf],
        to_beat=[math.inf],
        most_left=[math.inf],
        **dict.fromkeys(vectors, vector),
        **dict.fromkeys(("held_rows", "hessian", "factor", "inverse", "preconditioner"), matrix),
        **dict.fromkeys(("steps", "gradient_changes"), history),
        **dict.fromkeys(("curvatures", "step_weights"), np.zeros(MEMORY)),
    )


@kernel
def clear_padding(search: Search) -> None:
    """Zeroes the vectors' padding. A NaN that one fit left there would spoil every sum of the next."""
    for i in range(search.n, len(search.x)):
        search.x[i] = search.next_x[i] = search.best_x[i] = search.direction[i] = search.scratch[i] = 0.0
        search.far_gradient[i] = 0.0


@kernel
def evaluate(search: Search, x: Reals, gradient: Reals) -> float:
    """The objective; infinite wherever it or its gradient is not finite."""
    search.evaluations[0] += 1
    value = call(search.objective, x, gradient)
    for i in range(search.n):
        search.evaluated_x[i] = x[i]
    for i in range(search.n, len(gradient)):
        gradient[i] = 0.0
    nothing = spread(0.0)  # Or NaN, since 0 times infinity is that too.
    for i in lanes(search.n):
        nothing = fma(gradient[i], 0.0, nothing)
    return value if math.isfinite(value + total(nothing)) else math.inf


@kernel
def was_just_evaluated(search: Search) -> bool:
    """Whether the last evaluation was at `search.x`."""
    differences = 0
    for i in range(search.n):
        differences += search.x[i] != search.evaluated_x[i]
    return differences == 0


@kernel
def is_held(search: Search, i: int) -> bool:
    """Whether the parameter sits on a bound that its gradient presses it against."""
    x, slope = search.x[i], search.gradient[i]
    return (x <= search.lower[i] and slope >= 0) or (x >= search.upper[i] and slope <= 0)


@kernel
def largest_pull(search: Search, chosen: Reals) -> float:
    """The largest gradient among the parameters that `chosen` marks with 1, leaving out those that are held."""
    largest = spread(0.0)
    for i in lanes(search.n):
        x, slope = search.x[i], search.gradient[i]
        pull = where(
            slope > 0.0, where(x > search.lower[i], slope, 0.0), where(x < search.upper[i], -slope, 0.0)
        )
        largest = larger(pull * chosen[i], largest)
    return highest(largest)


@kernel
def largest_gradient(search: Search) -> float:
    return largest_pull(search, search.estimated)
