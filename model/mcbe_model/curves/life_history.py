"""Length, natural mortality and survival at age, and the equilibrium that they give."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise

from mcbe_model.curves import program
from mcbe_model.curves.builder import Curve, exp, larger, switch

OLDEST_SCALING_AGE = 500
FEWEST_INITIAL_RECRUITS = 10.0


def von_bertalanffy(age: Curve, linf: Curve, k: Curve, t0: Curve) -> Curve:
    return age.step(program.VON_BERTALANFFY, linf, k, t0)


def lorenzen_1996(grams: Curve) -> Curve:
    """Natural mortality a year from weight in grams, M = 3.69·W^−0.305 (Lorenzen 1996)."""
    return 3.69 * grams**-0.305


def lorenzen_2022(length: Curve) -> Curve:
    """The shape of natural mortality by length, M ∝ 1/L (Lorenzen 2022). A constant M then scales it."""
    return length**-1


def charnov(length: Curve, linf: Curve, k: Curve) -> Curve:
    """Natural mortality a year from growth, M = K·(L/L∞)^−1.5 (Charnov and others 2013)."""
    return k * (length / linf) ** -1.5


def rescaled_mortality(shape: Callable[[Curve], Curve], m: Curve, first_age: Curve, last_age: Curve) -> Curve:
    """M at age: shape(age), scaled so that survival from `first_age` through `last_age` is that under a constant m.

    The two ages are rounded. They may lie past the plus group, so the sums go on in blocks of older ages.
    """
    builder = m.builder
    summed = count = builder.constant(0)
    for years_older in range(0, OLDEST_SCALING_AGE + 1, len(builder.ages)):
        age = builder.age + years_older
        is_inside = switch(first_age - 0.5, age, switch(last_age + 0.5, age, 0, 1), 0)
        summed, count = summed + is_inside * shape(age), count + is_inside
    return m * (shape(builder.age) * count.total() / summed.total())


def interpolated(x: Curve, points: Sequence[tuple[Curve, Curve]]) -> Curve:
    """Straight lines through the points, continued past both ends and cut at 0."""
    lines = [(x0, y0 + (x - x0) * (y1 - y0) / (x1 - x0)) for (x0, y0), (x1, y1) in pairwise(points)]
    curve = lines[0][1]
    for start, line in lines[1:]:
        curve = switch(x, start, curve, line)
    return larger(curve, 0)


def by_age(age: Curve, values: Mapping[int, Curve]) -> Curve:
    """Straight lines between the values at these ages, which are level beyond the first and the last."""
    points = sorted(values.items(), key=lambda point: point[0])
    curve = points[0][1]
    for (young, first), (old, last) in pairwise(points):
        curve = switch(age, young, curve, first + (last - first) * ((age - young) / (old - young)))
    return switch(age, points[-1][0], curve, points[-1][1])


def survivors(z: Curve) -> Curve:
    """Numbers per recruit on 1 January, in equilibrium under the total mortality z."""
    return z.step(program.SURVIVORS)


def spawners_per_recruit(z: Curve, spawning_time: Curve, output: Curve) -> Curve:
    """Spawning output per recruit in equilibrium, φ = Σ survivors·e^(−t·Z)·output."""
    return (survivors(z) * exp(-spawning_time * z) * output).total()


def equilibrium_recruits(form: int, r0: Curve, spr: Curve, steepness: Curve, bias: Curve) -> Curve:
    """Recruits in equilibrium at this spawning potential ratio, in fish, kept above a small floor."""
    return larger(r0 * spr.step(program.EQUILIBRIUM, steepness, bias, option=form), FEWEST_INITIAL_RECRUITS)
