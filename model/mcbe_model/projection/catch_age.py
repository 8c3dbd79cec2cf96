"""Projects numbers at age, one replicate at a time. The lanes hold eight ages."""

import math

from mcbe_model.compiled.jit import entry, formula, kernel
from mcbe_model.compiled.lanes import fma, lanes, spread, total
from mcbe_model.compiled.special import exp
from mcbe_model.compiled.struct import Integers, Reals, Reals2, Reals3, Struct
from mcbe_model.recruitment import expected_recruits

STATE = ("f", "capped", "recruits", "ssb", "biomass")
"""The first rows of the result. The tallies follow."""
_F, _CAPPED, _RECRUITS, _SSB, _BIOMASS, _FIRST_TALLY = range(len(STATE) + 1)
BY_F = -1
"""The control of a year whose F is given."""
_FIRST_GUESS, _TOLERANCE, _MOST_STEPS = 0.1, 1e-13, 200


class Populations(Struct):
    """By trial, and by padded age. Padding holds no fish, and needs a natural mortality above 0."""

    form: int
    first_age: int
    n_ages: int
    r0: Reals
    steepness: Reals
    phi0: Reals
    spawning_time: Reals
    natural_mortality: Reals2
    selectivity: Reals2
    reproductive_output: Reals2
    weight: Reals2
    tallies: Reals3
    """By trial, tally and age: a part of the selectivity, times what one of its fish counts for."""


class Replicates(Struct):
    trial: Integers
    numbers: Reals2
    """By replicate and age: those of the first year, which the projection then overwrites."""
    recruit_factor: Reals2
    """By year and replicate: recruits over those on the curve."""
    control: Integers
    """By year: BY_F, or the tally that `value` sets."""
    value: Reals2
    max_f: float
    survival: Reals
    exposed: Reals
    """By age: the catch at full selection."""


@formula
def _recruits(stock: Populations, replicates: Replicates, r: int, y: int, spawners: float) -> float:
    t = replicates.trial[r]
    on_curve = expected_recruits(stock.form, spawners, stock.r0[t], stock.steepness[t], stock.phi0[t])[0]
    return on_curve * replicates.recruit_factor[y, r]


@kernel
def _fish(stock: Populations, replicates: Replicates, r: int, y: int, f: float) -> float:
    """Fills the year's survival and its catch N·(F/Z)·(1 − e^−Z), and returns spawners Σ N·e^(−t·Z)·ξ."""
    t, numbers = replicates.trial[r], replicates.numbers
    if stock.first_age == 0:
        numbers[r, 0] = 0.0
    summed = spread(0.0)
    for a in lanes(stock.n_ages):
        z = fma(stock.selectivity[t, a], f, stock.natural_mortality[t, a])
        survival = exp(-z)
        replicates.survival[a] = survival
        replicates.exposed[a] = numbers[r, a] * f * (1.0 - survival) / z
        summed = fma(
            numbers[r, a] * exp(-stock.spawning_time[t] * z), stock.reproductive_output[t, a], summed
        )
    spawners = total(summed)
    if stock.first_age == 0:  # They come from this year's spawners, so from this year's F.
        numbers[r, 0] = _recruits(stock, replicates, r, y, spawners)
        z0 = stock.selectivity[t, 0] * f + stock.natural_mortality[t, 0]
        replicates.exposed[0] = numbers[r, 0] * f * (1.0 - replicates.survival[0]) / z0
    return spawners


@formula
def _dot(x: Reals, y: Reals) -> float:
    summed = spread(0.0)
    for a in lanes(len(x)):
        summed = fma(x[a], y[a], summed)
    return total(summed)


@kernel
def _solve_f(stock: Populations, replicates: Replicates, r: int, y: int) -> tuple[float, bool]:
    """The F that takes the year's catch, and whether it is capped: secant steps, kept within a bracket."""
    wanted, counted = replicates.value[y, r], stock.tallies[replicates.trial[r], replicates.control[y]]
    if wanted == 0:
        return 0.0, False
    low, high, last_f, last_miss = 0.0, math.inf, 0.0, -wanted
    f = min(_FIRST_GUESS, replicates.max_f)
    for _ in range(_MOST_STEPS):
        _fish(stock, replicates, r, y, f)
        miss = _dot(replicates.exposed, counted) - wanted
        if abs(miss) <= _TOLERANCE * wanted:
            break
        if miss < 0 and f == replicates.max_f:
            return f, True
        low, high = (f, high) if miss < 0 else (low, f)
        step = f - miss * (f - last_f) / (miss - last_miss)
        last_f, last_miss = f, miss
        f = min(step if low < step < high else 0.5 * (low + high), replicates.max_f)
    return f, False


@formula
def _grow_older(numbers: Reals, survival: Reals, last: int) -> None:
    plus_group = numbers[last] * survival[last]
    for age in range(last, 0, -1):
        numbers[age] = numbers[age - 1] * survival[age - 1]
    numbers[last] += plus_group


@entry
def project(stock: Populations, replicates: Replicates, result: Reals3) -> None:
    """Fills `result`, by quantity, year and replicate, with as many tallies as it has room for."""
    for r in range(len(replicates.trial)):
        t, numbers, spawners = replicates.trial[r], replicates.numbers[r], 0.0
        for y in range(len(replicates.control)):
            if stock.first_age == 1 and y > 0:
                numbers[0] = _recruits(stock, replicates, r, y, spawners)
            f, capped = replicates.value[y, r], False
            if replicates.control[y] != BY_F:
                f, capped = _solve_f(stock, replicates, r, y)
            spawners = _fish(stock, replicates, r, y, f)
            result[_F, y, r], result[_CAPPED, y, r] = f, capped
            result[_RECRUITS, y, r], result[_SSB, y, r] = numbers[0], spawners
            result[_BIOMASS, y, r] = _dot(numbers, stock.weight[t])
            for k in range(len(result) - _FIRST_TALLY):
                result[_FIRST_TALLY + k, y, r] = _dot(replicates.exposed, stock.tallies[t, k])
            _grow_older(numbers, replicates.survival, stock.n_ages - 1)
