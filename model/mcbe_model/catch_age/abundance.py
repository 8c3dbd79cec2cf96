"""Numbers at age, spawners and recruits, year by year."""

from mcbe_model.catch_age.mortality import Mortality, z_row
from mcbe_model.compiled.jit import formula, kernel
from mcbe_model.compiled.lanes import WIDTH, fma, lanes, moved_down, moved_up, spread, total
from mcbe_model.compiled.special import exp
from mcbe_model.compiled.struct import Integers, Integers2, Reals, Reals2, Struct
from mcbe_model.curves.program import Curves
from mcbe_model.recruitment import expected_recruits
from mcbe_model.vector import Vector, slot_mean, slot_mean_adjoint


class Abundance(Struct):
    """Arrays by year run to the year after the last."""

    form: int
    first_age: int
    r0_curve: int
    steepness_curve: int
    initial_curve: int
    starts_on_curve: bool
    """Whether the first year's recruits come from its older fish, and not from `initial_curve`."""
    output_curve: Integers
    phi0_curve: Integers
    """The unfished spawners per recruit that the curve uses."""
    own_phi0_curve: Integers
    """Those of the year's own life history."""
    deviation_slots: Integers2
    """By year: the range of slots whose mean is the deviation. Where it is empty, `factor_curve` applies."""
    factor_curve: Integers
    mean_years: Integers2
    """By year: the range of earlier years whose mean recruits take the curve's place, unless it is empty."""
    centre_curve: int
    """The mean of the deviations' slots, which is taken off each so that they sum to zero."""
    is_age: Reals
    """1 at each age, and 0 in the padding."""
    is_plus_group: Reals
    numbers: Reals2
    d_numbers: Reals2
    """With spare lanes, like `is_age`, so that the next age can always be read."""
    spawners: Reals
    d_spawners: Reals
    curve_recruits: Reals2
    """By year: recruits on the curve, and their derivatives in spawners, R₀, steepness and φ₀."""
    d_curve_recruits: Reals
    recruit_factor: Reals


@formula
def _spawners(abundance: Abundance, mortality: Mortality, curves: Curves, y: int) -> float:
    """Σ N·e^(−t·Z)·ξ"""
    summed = spread(0.0)
    for a in lanes(curves.n_ages):
        per_fish = (
            mortality.spawning_survival[z_row(mortality, y), a] * curves.value[abundance.output_curve[y], a]
        )
        summed = fma(abundance.numbers[y, a], per_fish, summed)
    return total(summed)


@formula
def _spawners_adjoint(
    abundance: Abundance, mortality: Mortality, curves: Curves, vector: Vector, y: int
) -> None:
    row, output = z_row(mortality, y), abundance.output_curve[y]
    spawning_time = vector.value[mortality.spawning_time_slot]
    for a in lanes(curves.n_ages):
        d_alive = abundance.d_spawners[y] * mortality.spawning_survival[row, a]
        d_output = d_alive * abundance.numbers[y, a]
        abundance.d_numbers[y, a] += d_alive * curves.value[output, a]
        curves.adjoint[output, a] += d_output
        mortality.d_z[row, a] -= spawning_time * d_output * curves.value[output, a]


@formula
def _parents(abundance: Abundance, y: int) -> int:
    """The year in which the recruits were spawned. The first year stands for those before it."""
    return max(y - abundance.first_age, 0)


@formula
def _recruits(abundance: Abundance, curves: Curves, y: int) -> float:
    parents = _parents(abundance, y)
    r0, steepness = curves.value[abundance.r0_curve, 0], curves.value[abundance.steepness_curve, 0]
    phi0 = curves.value[abundance.phi0_curve[parents], 0]
    result = expected_recruits(abundance.form, abundance.spawners[parents], r0, steepness, phi0)
    for i in range(len(result)):
        abundance.curve_recruits[y, i] = result[i]
    start, stop = abundance.mean_years[y, 0], abundance.mean_years[y, 1]
    if stop == start:
        return result[0] * abundance.recruit_factor[y]
    summed = 0.0
    for earlier in range(start, stop):
        summed += abundance.numbers[earlier, 0]
    return summed / (stop - start)


@formula
def _recruit_factor_adjoint(abundance: Abundance, curves: Curves, vector: Vector, y: int) -> None:
    start, stop = abundance.deviation_slots[y, 0], abundance.deviation_slots[y, 1]
    d_log_factor = abundance.d_numbers[y, 0] * abundance.numbers[y, 0]
    if stop > start:
        slot_mean_adjoint(vector, start, stop, d_log_factor)
        curves.adjoint[abundance.centre_curve, 0] -= d_log_factor
    else:
        curves.adjoint[abundance.factor_curve[y], 0] += d_log_factor / abundance.recruit_factor[y]


@formula
def _recruits_adjoint(abundance: Abundance, curves: Curves, vector: Vector, y: int) -> None:
    parents, d_curve = _parents(abundance, y), abundance.d_curve_recruits[y]
    start, stop = abundance.mean_years[y, 0], abundance.mean_years[y, 1]
    if stop == start:
        d_curve += abundance.d_numbers[y, 0] * abundance.recruit_factor[y]
        _recruit_factor_adjoint(abundance, curves, vector, y)
    for earlier in range(start, stop):
        abundance.d_numbers[earlier, 0] += abundance.d_numbers[y, 0] / (stop - start)
    abundance.d_spawners[parents] += d_curve * abundance.curve_recruits[y, 1]
    curves.adjoint[abundance.r0_curve, 0] += d_curve * abundance.curve_recruits[y, 2]
    curves.adjoint[abundance.steepness_curve, 0] += d_curve * abundance.curve_recruits[y, 3]
    curves.adjoint[abundance.phi0_curve[parents], 0] += d_curve * abundance.curve_recruits[y, 4]


@formula
def _first_year(abundance: Abundance, mortality: Mortality, curves: Curves) -> None:
    for age in range(curves.n_ages):  # The padding stays 0.
        abundance.numbers[0, age] = curves.value[abundance.initial_curve, age]
    if abundance.starts_on_curve:
        abundance.numbers[0, 0] = 0.0
        abundance.spawners[0] = _spawners(abundance, mortality, curves, 0)
        abundance.numbers[0, 0] = _recruits(abundance, curves, 0)
    else:
        abundance.numbers[0, 0] *= abundance.recruit_factor[0]
    abundance.spawners[0] = _spawners(abundance, mortality, curves, 0)


@formula
def _first_year_adjoint(abundance: Abundance, mortality: Mortality, curves: Curves, vector: Vector) -> None:
    _spawners_adjoint(abundance, mortality, curves, vector, 0)
    if abundance.starts_on_curve:
        abundance.d_spawners[0] = 0.0
        _recruits_adjoint(abundance, curves, vector, 0)
        recruits, abundance.numbers[0, 0] = abundance.numbers[0, 0], 0.0
        _spawners_adjoint(abundance, mortality, curves, vector, 0)
        abundance.numbers[0, 0], abundance.d_numbers[0, 0] = recruits, 0.0
    else:
        _recruit_factor_adjoint(abundance, curves, vector, 0)
        abundance.d_numbers[0, 0] *= abundance.recruit_factor[0]
    for age in range(curves.n_ages):
        curves.adjoint[abundance.initial_curve, age] += abundance.d_numbers[0, age]


@kernel
def numbers_at_age(abundance: Abundance, mortality: Mortality, curves: Curves, vector: Vector) -> None:
    numbers, factor = abundance.numbers, abundance.recruit_factor
    for y in range(len(numbers)):
        start, stop = abundance.deviation_slots[y, 0], abundance.deviation_slots[y, 1]
        factor[y] = slot_mean(vector, start, stop) - curves.value[abundance.centre_curve, 0]
    for y in lanes(len(numbers)):
        factor[y] = exp(factor[y])
        abundance.d_spawners[y] = abundance.d_curve_recruits[y] = 0.0
    for y in range(len(numbers)):
        if abundance.deviation_slots[y, 1] == abundance.deviation_slots[y, 0]:
            factor[y] = curves.value[abundance.factor_curve[y], 0]

    _first_year(abundance, mortality, curves)
    for y in range(1, len(numbers)):
        younger = spread(_recruits(abundance, curves, y) if abundance.first_age > 0 else 0.0)
        for a in lanes(curves.n_ages):
            half = mortality.half_survival[y - 1, a]
            alive = numbers[y - 1, a] * (half * half)
            numbers[y, a] = fma(
                moved_up(younger, alive), abundance.is_age[a], alive * abundance.is_plus_group[a]
            )
            younger = alive
        abundance.spawners[y] = _spawners(abundance, mortality, curves, y)
        if abundance.first_age == 0:  # They do not spawn, so the spawners stand.
            numbers[y, 0] = _recruits(abundance, curves, y)


@kernel
def numbers_at_age_adjoint(
    abundance: Abundance, mortality: Mortality, curves: Curves, vector: Vector
) -> None:
    """Nothing is fitted to the year after the last, so its adjoints are 0."""
    d_numbers, n_ages = abundance.d_numbers, curves.n_ages
    for y in range(mortality.n_years - 1, 0, -1):
        if abundance.first_age == 0:
            _recruits_adjoint(abundance, curves, vector, y)
        _spawners_adjoint(abundance, mortality, curves, vector, y)
        if abundance.first_age > 0:
            _recruits_adjoint(abundance, curves, vector, y)
        d_next, is_next_age = d_numbers[y, WIDTH:], abundance.is_age[WIDTH:]
        for a in lanes(n_ages):
            half, d_here = mortality.half_survival[y - 1, a], d_numbers[y, a]
            d_older = moved_down(d_here * abundance.is_age[a], d_next[a] * is_next_age[a])
            d_alive = fma(d_here, abundance.is_plus_group[a], d_older) * (half * half)
            d_numbers[y - 1, a] += d_alive
            mortality.d_z[y - 1, a] -= d_alive * abundance.numbers[y - 1, a]
    _first_year_adjoint(abundance, mortality, curves, vector)
