"""One year of a stock with ages, for many replicates. The lanes hold eight ages."""

import math

from mcbe_model.compiled.jit import entry, formula, kernel
from mcbe_model.compiled.lanes import fma, lanes, spread, total
from mcbe_model.compiled.special import exp
from mcbe_model.compiled.struct import Integers, Reals, Reals2, Reals3, Struct
from mcbe_model.recruitment import expected_recruits

STOCK = ("f", "capped", "recruits", "ssb", "biomass")
"""The first rows of the result. The tallies follow."""
_F, _CAPPED, _RECRUITS, _SSB, _BIOMASS, _FIRST_TALLY = range(len(STOCK) + 1)
TOTALS = ("landings", "discards", "catch", "landed_numbers", "discarded_numbers")
"""The first tallies. Then come each fleet's weight, and then each fleet's numbers."""
_LANDINGS, _DISCARDS, _CATCH, _LANDED, _DISCARDED, _FIRST_FLEET = range(len(TOTALS) + 1)
AT_AGE = ("numbers", "z")
"""The first rows of the result at age. Each fleet's catch follows."""
_NUMBERS, _Z, _FIRST_CATCH = range(len(AT_AGE) + 1)
BY_F = -1
"""The control of a year whose F is given."""
NO_FLEET = -1
_FIRST_GUESS, _TOLERANCE, _MOST_STEPS = 0.1, 1e-13, 200
_MOST_ROUNDS, _MISSED = 1000, 1e-6


class Populations(Struct):
    """Stocks and their fleets, by trial and by padded age. Padding holds no fish, and needs an M above 0."""

    form: int
    first_age: int
    n_ages: int
    r0: Reals
    steepness: Reals
    phi0: Reals
    bias_correction: Reals
    spawning_time: Reals
    natural_mortality: Reals2
    selectivity: Reals2
    reproductive_output: Reals2
    weight: Reals2
    tallies: Reals3
    """What each tally counts, by trial, tally and age: a part of the selectivity, times one fish's worth."""
    is_landings: Integers
    follows: Integers
    """By fleet: the landing fleet whose effort its discards go with, or NO_FLEET."""
    fleet_share: Reals2
    fleet_f: Reals2
    """By trial and fleet: its part of one unit of F. It is NaN where F is apical, and so no sum of parts."""


class Year(Struct):
    """The replicates' state and one year's control. The step leaves the next state in `numbers` and `spawners`."""

    trial: Integers
    numbers: Reals2
    """By replicate and age, on 1 January. The first age holds the expected recruits."""
    spawners: Reals2
    """By replicate: the spawners of the last years, oldest first, as many as the recruits are old and at least one."""
    recruits: Reals
    """By replicate: what multiplies the expected recruits, or else the recruits themselves."""
    recruits_are_given: bool
    control: int
    """BY_F, or the tally that `value` sets."""
    value: Reals
    shares: Reals2
    """By replicate and fleet: its share of the landings. With no rows, the fleets keep their mix."""
    shares_are_of_numbers: bool
    max_f: float
    effort: Reals
    """By fleet: what multiplies its selectivity while the landings are shared out."""
    next_effort: Reals
    f_at_age: Reals
    survival: Reals
    exposed: Reals
    """By age: the catch at full selection."""


@formula
def _expected_recruits(stock: Populations, t: int, spawners: float) -> float:
    on_curve = expected_recruits(stock.form, spawners, stock.r0[t], stock.steepness[t], stock.phi0[t])[0]
    return on_curve * stock.bias_correction[t]


@formula
def _recruits(year: Year, r: int, expected: float) -> float:
    return year.recruits[r] if year.recruits_are_given else expected * year.recruits[r]


@formula
def _spawners(stock: Populations, year: Year, r: int, f: float, selectivity: Reals) -> float:
    """The spawners Σ N·e^(−t·Z)·ξ. Fish of age 0 are their offspring, and so are not among them."""
    t, summed, youngest = year.trial[r], spread(0.0), year.numbers[r, 0]
    if stock.first_age == 0:
        year.numbers[r, 0] = 0.0
    for a in lanes(stock.n_ages):
        z = fma(selectivity[a], f, stock.natural_mortality[t, a])
        alive = year.numbers[r, a] * exp(-stock.spawning_time[t] * z)
        summed = fma(alive, stock.reproductive_output[t, a], summed)
    year.numbers[r, 0] = youngest
    return total(summed)


@kernel
def _fish(stock: Populations, year: Year, r: int, f: float, selectivity: Reals) -> None:
    """Fills the year's survival e^−Z, and its catch N·(F/Z)·(1 − e^−Z)."""
    t, numbers = year.trial[r], year.numbers
    if stock.first_age == 0:  # They come from this year's spawners, so from this year's F.
        numbers[r, 0] = _recruits(
            year, r, _expected_recruits(stock, t, _spawners(stock, year, r, f, selectivity))
        )
    for a in lanes(stock.n_ages):
        z = fma(selectivity[a], f, stock.natural_mortality[t, a])
        survival = exp(-z)
        year.survival[a] = survival
        year.exposed[a] = numbers[r, a] * f * (1.0 - survival) / z


@formula
def _dot(x: Reals, y: Reals) -> float:
    summed = spread(0.0)
    for a in lanes(len(x)):
        summed = fma(x[a], y[a], summed)
    return total(summed)


@kernel
def _solve_f(stock: Populations, year: Year, r: int) -> tuple[float, bool]:
    """The F that takes the year's catch, and whether it is capped: secant steps, kept within a bracket."""
    wanted, counted = year.value[r], stock.tallies[year.trial[r], year.control]
    if wanted == 0:
        return 0.0, False
    low, high, last_f, last_miss = 0.0, math.inf, 0.0, -wanted
    f = min(_FIRST_GUESS, year.max_f)
    for _ in range(_MOST_STEPS):
        _fish(stock, year, r, f, stock.selectivity[year.trial[r]])
        miss = _dot(year.exposed, counted) - wanted
        if abs(miss) <= _TOLERANCE * wanted:
            break
        if miss < 0 and f == year.max_f:
            return f, True
        low, high = (f, high) if miss < 0 else (low, f)
        step = f - miss * (f - last_f) / (miss - last_miss)
        last_f, last_miss = f, miss
        f = min(step if low < step < high else 0.5 * (low + high), year.max_f)
    return f, False


@kernel
def _fish_with_one_mix(stock: Populations, year: Year, r: int, result: Reals2) -> None:
    t, f, capped = year.trial[r], year.value[r], False
    if year.control != BY_F:
        f, capped = _solve_f(stock, year, r)
    _fish(stock, year, r, f, stock.selectivity[t])
    result[_SSB, r] = _spawners(stock, year, r, f, stock.selectivity[t])
    result[_F, r], result[_CAPPED, r] = f, capped
    for row in range(len(result) - _FIRST_TALLY):
        result[_FIRST_TALLY + row, r] = _dot(year.exposed, stock.tallies[t, row])


@kernel
def _mix_fleets(stock: Populations, year: Year, t: int) -> float:
    """Fills F at age from the landing fleets' effort, and returns F.

    Discards have the effort of the fleet that they follow, or else keep their ratio to all landing fleets' F.
    """
    effort, n_fleets, landing, usual, f = year.effort, len(stock.is_landings), 0.0, 0.0, 0.0
    for k in range(n_fleets):
        if stock.is_landings[k]:
            landing, usual = landing + effort[k] * stock.fleet_share[t, k], usual + stock.fleet_share[t, k]
    for a in lanes(stock.n_ages):
        year.f_at_age[a] = 0.0
    for k in range(n_fleets):
        if not stock.is_landings[k]:
            effort[k] = landing / usual if stock.follows[k] == NO_FLEET else effort[stock.follows[k]]
        f += effort[k] * stock.fleet_f[t, k]
        for a in lanes(stock.n_ages):
            year.f_at_age[a] += effort[k] * stock.tallies[t, _FIRST_FLEET + n_fleets + k, a]
    if math.isnan(f):
        f = 0.0
        for age in range(stock.n_ages):
            f = max(f, year.f_at_age[age])
    return f


@kernel
def _tally_fleets(stock: Populations, year: Year, t: int, tallies: Reals) -> None:
    """Fills every tally from the fleets' effort."""
    n_fleets = len(stock.is_landings)
    for row in range(_FIRST_FLEET):
        tallies[row] = 0.0
    for k in range(n_fleets):
        weight = year.effort[k] * _dot(year.exposed, stock.tallies[t, _FIRST_FLEET + k])
        fish = year.effort[k] * _dot(year.exposed, stock.tallies[t, _FIRST_FLEET + n_fleets + k])
        tallies[_FIRST_FLEET + k], tallies[_FIRST_FLEET + n_fleets + k] = weight, fish
        tallies[_LANDINGS if stock.is_landings[k] else _DISCARDS] += weight
        tallies[_LANDED if stock.is_landings[k] else _DISCARDED] += fish
        tallies[_CATCH] += weight


@kernel
def _fish_by_shares(stock: Populations, year: Year, r: int, tallies: Reals, result: Reals2) -> None:
    """Scales each landing fleet's effort until it lands its share, and together they meet the control."""
    t, effort, n_fleets = year.trial[r], year.effort, len(stock.is_landings)
    first = _FIRST_FLEET + n_fleets * year.shares_are_of_numbers
    shared = _LANDED if year.shares_are_of_numbers else _LANDINGS
    for k in range(n_fleets):
        effort[k] = _FIRST_GUESS if year.value[r] * year.shares[r, k] > 0 else 0.0
    for attempt in range(_MOST_ROUNDS):
        f = _mix_fleets(stock, year, t)
        worst = moved = 0.0
        _fish(stock, year, r, 1.0, year.f_at_age)
        _tally_fleets(stock, year, t, tallies)
        amount = year.value[r] * (tallies[shared] / (f if year.control == BY_F else tallies[year.control]))
        for k in range(n_fleets):
            year.next_effort[k] = 0.0
            if stock.is_landings[k] and effort[k] > 0:
                needed = amount * year.shares[r, k] / tallies[first + k] * effort[k]
                most = year.max_f / stock.fleet_share[t, k]
                allowed = needed if needed < most else most  # So also where no fish are left.
                worst = max(worst, abs(needed / effort[k] - 1.0) if needed < math.inf else 1.0)
                moved = max(moved, abs(allowed / effort[k] - 1.0))
                year.next_effort[k] = allowed
        result[_F, r], result[_CAPPED, r] = f, worst > _MISSED
        if moved <= _TOLERANCE or attempt == _MOST_ROUNDS - 1:
            break
        for k in range(n_fleets):
            effort[k] = year.next_effort[k]
    result[_SSB, r] = _spawners(stock, year, r, 1.0, year.f_at_age)
    if year.control == BY_F and not result[_CAPPED, r]:
        result[_F, r] = year.value[r]  # Rounding must not put a limit above itself.
    for row in range(len(result) - _FIRST_TALLY):
        result[_FIRST_TALLY + row, r] = tallies[row]


@kernel
def _record_at_age(stock: Populations, year: Year, r: int, f: float, at_age: Reals2) -> None:
    t, n_fleets, by_shares = year.trial[r], len(stock.is_landings), len(year.shares) > 0
    for age in range(stock.n_ages):
        fishing = year.f_at_age[age] if by_shares else f * stock.selectivity[t, age]
        at_age[_NUMBERS, age] = year.numbers[r, age]
        at_age[_Z, age] = stock.natural_mortality[t, age] + fishing
        for k in range(n_fleets):
            selected = year.exposed[age] * stock.tallies[t, _FIRST_FLEET + n_fleets + k, age]
            at_age[_FIRST_CATCH + k, age] = selected * year.effort[k] if by_shares else selected


@formula
def _grow_older(stock: Populations, year: Year, r: int, spawners: float) -> None:
    """Moves the survivors on one age, N[a + 1] = N[a]·e^−Z, and puts the expected recruits in the first."""
    numbers, survival, last, kept = year.numbers[r], year.survival, stock.n_ages - 1, year.spawners[r]
    plus_group = numbers[last] * survival[last]
    for age in range(last, 0, -1):
        numbers[age] = numbers[age - 1] * survival[age - 1]
    numbers[last] += plus_group
    for back in range(len(kept) - 1):
        kept[back] = kept[back + 1]
    kept[len(kept) - 1] = spawners
    numbers[0] = _expected_recruits(stock, year.trial[r], kept[0])


@entry
def advance(stock: Populations, year: Year, tallies: Reals, result: Reals2, at_age: Reals3) -> None:
    """Fishes and ages every replicate for one year. `tallies` is a workspace with room for them all.

    It fills `result`, by quantity and replicate, with as many tallies as that has room for; and `at_age`, by
    replicate, quantity and age, unless that is empty.
    """
    for r in range(len(year.trial)):
        year.numbers[r, 0] = _recruits(year, r, year.numbers[r, 0])
        if len(year.shares):
            _fish_by_shares(stock, year, r, tallies, result)
        else:
            _fish_with_one_mix(stock, year, r, result)
        result[_RECRUITS, r] = year.numbers[r, 0]
        result[_BIOMASS, r] = _dot(year.numbers[r], stock.weight[year.trial[r]])
        if len(at_age):
            _record_at_age(stock, year, r, result[_F, r], at_age[r])
        _grow_older(stock, year, r, result[_SSB, r])
