"""Numbers at age, spawners and recruits, year by year."""

from mcbe_model.catch_age.mortality import Mortality, z_row
from mcbe_model.compiled.jit import formula, kernel
from mcbe_model.compiled.lanes import (
    WIDTH,
    first_few,
    fma,
    lanes,
    lanes_at,
    moved_down,
    moved_up,
    spread,
    total,
)
from mcbe_model.compiled.special import exp
from mcbe_model.compiled.struct import Integers, Integers2, Reals, Reals2, Struct
from mcbe_model.curves.program import Curves
from mcbe_model.recruitment import expected_recruits
from mcbe_model.vector import SlotMeans, Vector, slot_means, slot_means_adjoint

NO_ROW = -1


class Abundance(Struct):
    """The stock's numbers at age, spawners and recruits. Arrays by year run to the year after the last."""

    form: int
    first_age: int
    r0_row: int
    steepness_row: int
    initial_curve: int
    starts_on_curve: bool
    """Whether the first year's recruits come from its older fish, and not from `initial_curve`."""
    output_curve: Integers
    phi0_row: Integers
    """The unfished spawners per recruit that the curve uses."""
    own_phi0_row: Integers
    """The unfished spawners per recruit of each year's own life history."""
    deviation: SlotMeans
    factor_row: Integers
    """The row that multiplies each year's expected recruits; NO_ROW in a year that has a deviation."""
    mean_years: Integers2
    """The range of earlier years whose mean recruits replace each year's expected ones, unless it is empty."""
    centre_row: int
    """The mean of the deviations' slots, which is taken off each so that they sum to zero."""
    is_older: Reals
    """1 at each age but the first, and 0 in the padding."""
    is_plus_group: Reals
    numbers: Reals2
    d_numbers: Reals2
    """The adjoint of `numbers`, with spare lanes so that the next age can always be read."""
    spawners: Reals
    d_spawners: Reals
    curve_recruits: Reals2
    """Each year's recruits on the spawner–recruit curve, and their derivatives in spawners, R₀, steepness and φ₀."""
    d_curve_recruits: Reals
    recruit_factor: Reals
    d_log_factor: Reals


@formula
def _parents(abundance: Abundance, y: int) -> int:
    """The year in which the recruits were spawned. The first year stands for those before it."""
    return max(y - abundance.first_age, 0)


@formula
def _is_on_curve(abundance: Abundance, y: int) -> bool:
    return abundance.mean_years[y, 0] == abundance.mean_years[y, 1] and (
        y > 0 or abundance.starts_on_curve > 0
    )


@formula
def _recruits(abundance: Abundance, curves: Curves, y: int) -> float:
    """The year's recruits, in fish: R = R̂(S)·e^deviation, or the mean of some earlier years' recruits."""
    parents, kept = _parents(abundance, y), abundance.curve_recruits
    r0, steepness = curves.value[abundance.r0_row, 0], curves.value[abundance.steepness_row, 0]
    phi0 = curves.value[abundance.phi0_row[parents], 0]
    result = expected_recruits(abundance.form, abundance.spawners[parents], r0, steepness, phi0)
    kept[y, 0], kept[y, 1], kept[y, 2], kept[y, 3], kept[y, 4] = result
    if _is_on_curve(abundance, y):
        return result[0] * abundance.recruit_factor[y]
    if y == 0:
        return curves.value[abundance.initial_curve, 0] * abundance.recruit_factor[0]
    summed, start, stop = 0.0, abundance.mean_years[y, 0], abundance.mean_years[y, 1]
    for earlier in range(start, stop):
        summed += abundance.numbers[earlier, 0]
    return summed / (stop - start)


@formula
def _recruits_adjoint(abundance: Abundance, curves: Curves, y: int, d_recruits: float) -> float:
    """Passes the recruits' adjoint back to R₀, steepness and φ₀. Returns that of their parents' spawning."""
    start, stop = abundance.mean_years[y, 0], abundance.mean_years[y, 1]
    for earlier in range(start, stop):
        abundance.d_numbers[earlier, 0] += d_recruits / (stop - start)
    abundance.d_log_factor[y] = d_recruits * abundance.numbers[y, 0] if start == stop else 0.0
    d_curve, kept = abundance.d_curve_recruits[y], abundance.curve_recruits
    if _is_on_curve(abundance, y):
        d_curve += d_recruits * abundance.recruit_factor[y]
    elif y == 0:
        curves.adjoint[abundance.initial_curve, 0] += d_recruits * abundance.recruit_factor[0]
        return 0.0
    curves.adjoint[abundance.r0_row, 0] += d_curve * kept[y, 2]
    curves.adjoint[abundance.steepness_row, 0] += d_curve * kept[y, 3]
    curves.adjoint[abundance.phi0_row[_parents(abundance, y)], 0] += d_curve * kept[y, 4]
    return d_curve * kept[y, 1]


@formula
def _recruit_factors(abundance: Abundance, curves: Curves, vector: Vector) -> None:
    """Fills what multiplies each year's expected recruits: e^(deviation − mean deviation), or a given factor."""
    slot_means(abundance.deviation, vector)
    for y in lanes(len(abundance.numbers)):
        abundance.recruit_factor[y] = exp(
            abundance.deviation.value[y] - curves.value[abundance.centre_row, 0]
        )
        abundance.d_spawners[y] = abundance.d_curve_recruits[y] = 0.0
    for y in range(len(abundance.numbers)):
        if abundance.factor_row[y] != NO_ROW:
            abundance.recruit_factor[y] = curves.value[abundance.factor_row[y], 0]


@formula
def _recruit_factors_adjoint(abundance: Abundance, curves: Curves, vector: Vector) -> None:
    slot_means_adjoint(abundance.deviation, vector, abundance.d_log_factor)
    d_centre = 0.0
    for y in range(len(abundance.numbers)):
        row = abundance.factor_row[y]
        if row == NO_ROW:
            d_centre -= abundance.d_log_factor[y]
        elif curves.is_estimated[row]:
            curves.adjoint[row, 0] += abundance.d_log_factor[y] / abundance.recruit_factor[y]
    curves.adjoint[abundance.centre_row, 0] += d_centre


@kernel
def numbers_at_age(abundance: Abundance, mortality: Mortality, curves: Curves, vector: Vector) -> None:
    """Fills numbers at age on 1 January and spawners, year by year.

    N[y, a] = N[y−1, a−1]·e^−Z, and the plus group also keeps its own survivors. Spawners are S = Σ N·e^(−t·Z)·ξ, where
    t is the time of spawning and ξ the output of one fish. The recruits come last, since they may need that year's S.
    """
    numbers, half, survival = abundance.numbers, mortality.half_survival, mortality.spawning_survival
    _recruit_factors(abundance, curves, vector)
    for y in range(len(numbers)):
        row, output = z_row(mortality, y), abundance.output_curve[y]
        younger = spawners = spread(0.0)
        for a in lanes(curves.n_ages):
            if y == 0:
                older = curves.value[abundance.initial_curve, a] * abundance.is_older[a]
            else:
                alive = numbers[y - 1, a] * (half[y - 1, a] * half[y - 1, a])
                older = fma(
                    moved_up(younger, alive), abundance.is_older[a], alive * abundance.is_plus_group[a]
                )
                younger = alive
            numbers[y, a] = older
            spawners = fma(older, survival[row, a] * curves.value[output, a], spawners)
        abundance.spawners[y] = total(spawners)
        recruits = _recruits(abundance, curves, y)
        abundance.spawners[y] += recruits * (survival[row, 0] * curves.value[output, 0])
        # As a whole vector, which the next year can read without waiting.
        numbers[y, lanes_at(0)] += first_few(spread(recruits), 1)


@kernel
def numbers_at_age_adjoint(
    abundance: Abundance, mortality: Mortality, curves: Curves, vector: Vector
) -> None:
    """The adjoint of `numbers_at_age`. Nothing is fitted to the year after the last, so its adjoints stay 0."""
    numbers, half, survival = abundance.numbers, mortality.half_survival, mortality.spawning_survival
    d_numbers, spawning_time = abundance.d_numbers, vector.value[mortality.spawning_time_slot]
    for y in range(mortality.n_years - 1, -1, -1):
        row, output, d_spawners = z_row(mortality, y), abundance.output_curve[y], abundance.d_spawners[y]
        d_recruits = d_numbers[y, 0] + d_numbers[y + 1, 1] * (half[y, 0] * half[y, 0])
        d_recruits += d_spawners * (survival[row, 0] * curves.value[output, 0])
        abundance.d_spawners[_parents(abundance, y)] += _recruits_adjoint(abundance, curves, y, d_recruits)
        # What the year's own recruits added to this is owed to the older fish alone.
        d_by_older, d_later = abundance.d_spawners[y] - d_spawners, d_numbers[y + 1, WIDTH:]
        for a in lanes(curves.n_ages):
            d_here = d_numbers[y + 1, a]
            d_alive = fma(d_here, abundance.is_plus_group[a], moved_down(d_here, d_later[a]))
            d_aged = d_alive * (half[y, a] * half[y, a])
            d_spawning = fma(d_by_older, abundance.is_older[a], d_spawners) * survival[row, a]
            d_by_spawning = d_spawning * curves.value[output, a]
            d_numbers[y, a] = (d_numbers[y, a] + d_by_spawning + d_aged) * abundance.is_older[a]
            if row != y:
                mortality.d_z[row, a] -= spawning_time * d_by_spawning * numbers[y, a]
            else:
                d_aged = fma(spawning_time, d_by_spawning, d_aged)
            mortality.d_z[y, a] -= d_aged * numbers[y, a]
            if curves.is_estimated[output]:
                curves.adjoint[output, a] = fma(d_spawning, numbers[y, a], curves.adjoint[output, a])
    for a in lanes(curves.n_ages):
        curves.adjoint[abundance.initial_curve, a] += d_numbers[0, a]
    _recruit_factors_adjoint(abundance, curves, vector)
