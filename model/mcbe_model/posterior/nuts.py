"""The no-U-turn sampler (Hoffman and Gelman 2014), choosing its next point by weight (Betancourt 2017).

A trajectory is kept whole, in a ring of rows, so that its tree needs no recursion. Step k is row k modulo the ring.
"""

import math

import numpy as np

from mcbe_model.compiled.jit import entry, formula, kernel
from mcbe_model.compiled.lanes import fma, lanes, padded, spread, total
from mcbe_model.compiled.struct import Reals, Reals2, Struct
from mcbe_model.optimiser.linear_algebra import add_multiple, assign, dot, fill
from mcbe_model.posterior.target import Target, move_to, potential

MAX_DEPTH = 9
UNIFORMS = 1 + 3 * MAX_DEPTH
"""How many uniform numbers a transition takes: one to vary its step, and three for each doubling."""
NOTES = 5
STEP, ACCEPTANCE, DIVERGED, LEAPFROGS, POTENTIAL = range(NOTES)
"""What is noted of each transition."""
_RING = 2**MAX_DEPTH
_DIVERGENT = 1000.0
"""A rise in energy, which an exact trajectory would conserve."""
_GAIN = 0.3
"""The change in the log step, for each unit by which a transition misses an acceptance of 0.75; more above."""
_CAREFUL_TRANSITIONS = 3
"""From the mode every trajectory gains energy, so the first take half steps, and do not tune the step."""


class Trajectory(Struct):
    z: Reals2
    momentum: Reals2
    gradient: Reals2
    potential: Reals
    weight: Reals
    """e^−energy, over that of the trajectory's first point."""


def new_trajectory(n: int) -> Trajectory:
    rows, numbers = np.zeros((_RING, padded(n))), np.zeros(_RING)
    return Trajectory(z=rows, momentum=rows, gradient=rows, potential=numbers, weight=numbers)


@formula
def _energy(path: Trajectory, row: int) -> float:
    return path.potential[row] + 0.5 * dot(path.momentum[row], path.momentum[row], path.z.shape[1])


@kernel
def _leapfrog(target: Target, path: Trajectory, old: int, new: int, step: float) -> None:
    """Takes one leapfrog step: half a step of momentum, a whole step of position, and another half of momentum."""
    for i in lanes(target.n):
        path.momentum[new, i] = fma(-0.5 * step, path.gradient[old, i], path.momentum[old, i])
        path.z[new, i] = fma(step, path.momentum[new, i], path.z[old, i])
    path.potential[new] = potential(target, path.z[new], path.gradient[new])
    add_multiple(path.momentum[new], -0.5 * step, path.gradient[new], target.n)


@kernel
def _ends_approach(path: Trajectory, first: int, last: int) -> bool:
    a, b = first % _RING, last % _RING
    at_first = at_last = spread(0.0)
    for i in lanes(path.z.shape[1]):
        span = path.z[b, i] - path.z[a, i]
        at_first, at_last = fma(span, path.momentum[a, i], at_first), fma(span, path.momentum[b, i], at_last)
    return total(at_first) < 0 or total(at_last) < 0


@kernel
def _has_turned(path: Trajectory, one_end: int, other_end: int) -> bool:
    """Whether the trajectory has begun to double back.

    Each half is also tested with one step of the other, since the ends of a whole orbit move apart again.
    """
    first, last = min(one_end, other_end), max(one_end, other_end)
    middle = (first + last) // 2
    return (
        _ends_approach(path, first, last)
        or _ends_approach(path, first, middle + 1)
        or _ends_approach(path, middle, last)
    )


@kernel
def _extend(
    target: Target, path: Trajectory, end: int, way: int, count: int, energy: float, notes: Reals
) -> float:
    """Takes `count` steps, and returns their weight; 0 if they diverge or any subtree of them turns."""
    weight = 0.0
    for taken in range(1, count + 1):
        k = end + way * taken
        _leapfrog(target, path, (k - way) % _RING, k % _RING, way * notes[STEP])
        error = _energy(path, k % _RING) - energy
        notes[LEAPFROGS] += 1
        if not error < _DIVERGENT:
            notes[DIVERGED] = 1.0
            return 0.0
        path.weight[k % _RING] = math.exp(min(-error, 600.0))
        weight += path.weight[k % _RING]
        notes[ACCEPTANCE] += min(path.weight[k % _RING], 1.0)
        size = 2
        while taken % size == 0:
            if _has_turned(path, k - way * (size - 1), k):
                return 0.0
            size *= 2
    return weight + 1e-300


@kernel
def _transition(target: Target, path: Trajectory, uniforms: Reals, notes: Reals) -> None:
    """Makes one transition of the chain. It starts from row 0, whose momentum is fresh, and ends there."""
    energy, whole = _energy(path, 0), 1.0
    first = last = chosen = 0
    for depth in range(MAX_DEPTH):
        way, count = 1 if uniforms[1 + 3 * depth] < 0.5 else -1, 1 << depth
        end = last if way > 0 else first
        weight = _extend(target, path, end, way, count, energy, notes)
        if weight == 0:
            break
        if uniforms[2 + 3 * depth] * whole < weight:  # This favours the new half, and so a long move.
            left = uniforms[3 + 3 * depth] * weight
            for taken in range(1, count + 1):
                chosen = (end + way * taken) % _RING
                left -= path.weight[chosen]
                if left <= 0:
                    break
        whole, first, last = whole + weight, min(first, end + way * count), max(last, end + way * count)
        if _has_turned(path, first, last):
            break
    assign(path.z[0], path.z[chosen])
    assign(path.gradient[0], path.gradient[chosen])
    notes[POTENTIAL] = path.potential[0] = path.potential[chosen]
    notes[ACCEPTANCE] /= notes[LEAPFROGS]


@entry
def run_chain(
    target: Target,
    path: Trajectory,
    step: float,
    longest_step: float,
    warm_up: int,
    acceptance: float,
    normals: Reals2,
    uniforms: Reals2,
    points: Reals2,
    notes: Reals2,
) -> None:
    """Runs a chain from the mode. The last four arrays have a row for each transition.

    The first `warm_up` of those tune the step, up to `longest_step`.
    """
    fill(path.z[0], 0.0)
    path.potential[0] = potential(target, path.z[0], path.gradient[0])
    for t in range(len(points)):
        fill(path.momentum[0], 0.0)
        for i in range(target.n):
            path.momentum[0, i] = normals[t, i]
        notes[t, ACCEPTANCE] = notes[t, DIVERGED] = notes[t, LEAPFROGS] = 0.0
        # A step that varies falls into no cycle, and now and then passes where the usual one is too long.
        notes[t, STEP] = step * (0.5 if t < _CAREFUL_TRANSITIONS else 0.8 + 0.4 * uniforms[t, 0])
        _transition(target, path, uniforms[t], notes[t])
        if _CAREFUL_TRANSITIONS <= t < warm_up:
            surplus = (notes[t, ACCEPTANCE] - acceptance) / math.sqrt(4.0 * (1.0 - acceptance))
            step = min(step * math.exp(_GAIN * surplus), longest_step)
        move_to(target, path.z[0])
        for i in range(target.n):
            points[t, i] = target.x[i]
