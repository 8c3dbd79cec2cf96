"""The posterior, in coordinates in which it has no bounds and is close to a standard normal.

A parameter is lower + width·g(u), with g the inverse logit, and its prior is flat between its bounds. The sampler
moves z, where u = centre + scale·L⁻ᵀ·z and L·Lᵀ is the curvature at the mode.
"""

import math

import numpy as np

from mcbe_model.compiled.jit import entry, kernel
from mcbe_model.compiled.lanes import fma, lanes, padded, spread, total
from mcbe_model.compiled.special import inverse_logit, log
from mcbe_model.compiled.struct import Reals, Reals2, Struct
from mcbe_model.optimiser.linear_algebra import add_multiple, assign, cholesky, dot, fill, symmetrise
from mcbe_model.optimiser.search import Search, evaluate

_MOST_NEWTON_STEPS, _MOST_HALVINGS = 20, 30
_NEAR_THE_MODE = 0.25
"""A squared distance, in standard deviations."""


class Target(Struct):
    """The posterior to be sampled, and its change of coordinates. Vectors and rows are padded with zeros."""

    search: Search
    n: int
    log_power: float
    """0 if the objective is a negative log density. Otherwise that is this multiple of the objective's logarithm."""
    lower: Reals
    width: Reals
    centre: Reals
    scale: Reals
    curvature: Reals2
    factor: Reals2
    x: Reals
    gradient: Reals
    share: Reals
    scratch: Reals
    diagonal: Reals


def new_target(search: Search, log_power: float = 0.0) -> Target:
    n = search.n
    vector, (lower, upper) = np.zeros(padded(n)), search.bounds
    return Target(
        search=search,
        n=n,
        log_power=log_power,
        lower=np.pad(lower, (0, padded(n) - n)),
        width=np.pad(upper - lower, (0, padded(n) - n)),
        **dict.fromkeys(("centre", "scale", "x", "gradient", "share", "scratch", "diagonal"), vector),
        **dict.fromkeys(("curvature", "factor"), np.zeros((n, padded(n)))),
    )


@kernel
def _misfit(target: Target, gradient: Reals) -> float:
    """The negative log density at `target.x`."""
    value = evaluate(target.search, target.x, gradient)
    if target.log_power == 0 or value == math.inf:
        return value
    for i in range(target.n):
        gradient[i] *= target.log_power / value
    return target.log_power * math.log(value) if value > 0 else math.inf


@kernel
def _solve(target: Target, vector: Reals) -> None:
    """Multiplies the vector by L⁻¹, in place."""
    for i in range(target.n):
        wanted, vector[i] = vector[i], 0.0  # The sum runs on to the end of its lanes.
        vector[i] = (wanted - dot(target.factor[i], vector, i)) / target.factor[i, i]


@kernel
def _solve_transposed(target: Target, vector: Reals) -> None:
    """Multiplies the vector by L⁻ᵀ, in place."""
    for i in range(target.n - 1, -1, -1):
        solved = vector[i] / target.factor[i, i]
        add_multiple(vector, -solved, target.factor[i], i)
        vector[i] = solved


@kernel
def move_to(target: Target, z: Reals) -> None:
    """Sets the parameters `target.x` from the sampler's coordinates z."""
    assign(target.scratch, z)
    _solve_transposed(target, target.scratch)
    for i in lanes(target.n):
        target.share[i] = inverse_logit(fma(target.scale[i], target.scratch[i], target.centre[i]))
        target.x[i] = fma(target.width[i], target.share[i], target.lower[i])


@kernel
def potential(target: Target, z: Reals, gradient: Reals) -> float:
    """The negative log density of z, less a constant. It is infinite wherever it cannot be worked out."""
    move_to(target, z)
    value, log_jacobian = _misfit(target, target.gradient), spread(0.0)
    for i in lanes(target.n):
        share = target.share[i]
        slope = share * (1.0 - share)
        log_jacobian = log_jacobian + log(slope)
        gradient[i] = target.scale[i] * fma(target.gradient[i] * target.width[i], slope, 2.0 * share - 1.0)
    value -= total(log_jacobian)
    if not math.isfinite(value):
        fill(gradient, 0.0)
        return math.inf
    _solve(target, gradient)
    return value


@kernel
def _measure_curvature(target: Target) -> None:
    """Fills the Hessian at `target.x`, from differences of the gradient, and keeps its diagonal apart."""
    x, matrix = target.x, target.curvature
    for i in range(target.n):
        here, step = x[i], 1e-7 * min(target.width[i], max(1.0, abs(x[i])))
        x[i] += step if here < target.lower[i] + 0.5 * target.width[i] else -step
        _misfit(target, matrix[i])
        for j in lanes(target.n):
            matrix[i, j] = (matrix[i, j] - target.gradient[j]) * (1.0 / (x[i] - here))
        x[i] = here
    symmetrise(matrix)
    for i in range(target.n):
        target.diagonal[i] = abs(matrix[i, i])


@kernel
def _step_off_the_bounds(target: Target) -> None:
    """Moves each parameter within a standard deviation of a bound to the mode of u that it would have alone."""
    for i in range(target.n):
        width, curvature = target.width[i], target.diagonal[i]
        inwards = 1.0 if target.x[i] < target.lower[i] + 0.5 * width else -1.0
        bound = target.lower[i] + (0.0 if inwards > 0 else width)
        distance = abs(target.x[i] - bound)
        if curvature * distance * distance < 1.0:
            pull = inwards * target.gradient[i] - curvature * distance
            target.x[i] = bound + inwards / max(
                0.5 * (pull + math.sqrt(pull**2 + 4.0 * curvature)), 2.0 / width
            )


@kernel
def _misfit_of_u(target: Target) -> float:
    """The negative log density of the unbounded coordinates u. It fills the gradient with respect to x."""
    barrier = 0.0
    for i in range(target.n):
        below = target.x[i] - target.lower[i]
        if not 0 < below < target.width[i]:
            return math.inf
        barrier -= math.log(below * (target.width[i] - below))
    value = _misfit(target, target.gradient)
    for i in range(target.n):
        below = target.x[i] - target.lower[i]
        target.gradient[i] += 1.0 / (target.width[i] - below) - 1.0 / below
    return value + barrier


@kernel
def _factorise(target: Target) -> None:
    """Factorises the curvature, with that of the bounds and whatever more makes it positive definite."""
    boost = 0.0
    while boost < 1e30:
        for i in range(target.n):
            below = target.x[i] - target.lower[i]
            own = target.diagonal[i] + 1.0 / below**2 + 1.0 / (target.width[i] - below) ** 2
            target.curvature[i, i] = own * (1.0 + boost)
        if cholesky(target.curvature, 0.0, target.factor):
            return
        boost = max(4.0 * boost, 1e-6)


@entry
def fit_metric(target: Target) -> bool:
    """Centres and scales the coordinates, given the objective's optimum in `target.x`. False if it cannot.

    The mode of u lies inside the bounds even where the optimum is on one, and Newton's method finds it.
    """
    for i in range(target.n, len(target.x)):  # A NaN that an earlier chain left would spoil every sum.
        target.x[i] = target.gradient[i] = 0.0
    if _misfit(target, target.gradient) == math.inf:
        return False
    _measure_curvature(target)
    _step_off_the_bounds(target)
    value, step, last = _misfit_of_u(target), target.scratch, target.centre
    if value == math.inf:
        return False
    for _ in range(_MOST_NEWTON_STEPS):
        _factorise(target)
        assign(last, target.x)
        assign(step, target.gradient)
        _solve(target, step)
        if dot(step, step, target.n) < _NEAR_THE_MODE:
            break
        _solve_transposed(target, step)
        next_value = math.inf
        for halvings in range(_MOST_HALVINGS):
            assign(target.x, last)
            add_multiple(target.x, -(0.5**halvings), step, target.n)
            next_value = _misfit_of_u(target)
            if next_value < value:
                break
        if not next_value < value:
            break
        value = next_value
    for i in range(target.n):
        below, above = last[i] - target.lower[i], target.lower[i] + target.width[i] - last[i]
        target.centre[i], target.scale[i] = math.log(below / above), target.width[i] / (below * above)
    return True
