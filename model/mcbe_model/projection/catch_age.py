"""Projects numbers at age, one replicate at a time. The lanes hold eight ages."""

import math

from mcbe_model.compiled.jit import entry, formula, kernel
from mcbe_model.compiled.lanes import fma, lanes, spread, total
from mcbe_model.compiled.special import exp
from mcbe_model.compiled.struct import Integers, Reals, Reals2, Reals3, Struct
from mcbe_model.recruitment import expected_recruits

STATE = ("f", "capped", "recruits", "ssb", "biomass", "landings_at_limit", "catch_at_limit")
"""The first rows of the result. The tallies follow."""
_F, _CAPPED, _RECRUITS, _SSB, _BIOMASS, _LANDINGS_AT_LIMIT, _CATCH_AT_LIMIT, _FIRST_TALLY = range(
    len(STATE) + 1
)
TOTALS = ("landings", "discards", "catch", "landed_numbers", "discarded_numbers")
"""The first tallies. Then come each fleet's weight, and then each fleet's numbers."""
_LANDINGS, _DISCARDS, _CATCH, _LANDED, _DISCARDED, _FIRST_FLEET = range(len(TOTALS) + 1)
BY_F = -1
"""The control of a year whose F is given."""
_FIRST_GUESS, _TOLERANCE, _MOST_STEPS = 0.1, 1e-13, 200
_MOST_ROUNDS, _MISSED = 1000, 1e-6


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
    last_spawners: Reals2
    """Of as many of the assessment's last years as the recruits are old."""
    is_landings: Integers
    fleet_share: Reals2
    fleet_f: Reals2
    """By trial and fleet: its part of one unit of F. It is NaN where F is apical, and so no sum of parts."""


class Replicates(Struct):
    trial: Integers
    numbers: Reals2
    """By replicate and age: those of the first year, which the projection then overwrites."""
    recruit_factor: Reals2
    """By year and replicate: recruits over those on the curve."""
    control: Integers
    """By year: BY_F, or the tally that `value` sets."""
    value: Reals2
    allocation: Reals2
    """By year and fleet: its share of the landings, or of the fish landed. A row of 0 keeps the fleets' mix."""
    limit: Reals
    """By trial: the F at which each year's catch is also worked out; empty for none."""
    max_f: float
    effort: Reals
    """By fleet: what multiplies its selectivity under an allocation."""
    next_effort: Reals
    f_at_age: Reals
    survival: Reals
    exposed: Reals
    """By age: the catch at full selection."""


@formula
def _recruits(stock: Populations, replicates: Replicates, r: int, y: int, spawners: float) -> float:
    t = replicates.trial[r]
    on_curve = expected_recruits(stock.form, spawners, stock.r0[t], stock.steepness[t], stock.phi0[t])[0]
    return on_curve * replicates.recruit_factor[y, r]


@kernel
def _fish(stock: Populations, replicates: Replicates, r: int, y: int, f: float, selectivity: Reals) -> float:
    """Fills the year's survival and its catch N·(F/Z)·(1 − e^−Z), and returns spawners Σ N·e^(−t·Z)·ξ."""
    t, numbers = replicates.trial[r], replicates.numbers
    if stock.first_age == 0:
        numbers[r, 0] = 0.0
    summed = spread(0.0)
    for a in lanes(stock.n_ages):
        z = fma(selectivity[a], f, stock.natural_mortality[t, a])
        survival = exp(-z)
        replicates.survival[a] = survival
        replicates.exposed[a] = numbers[r, a] * f * (1.0 - survival) / z
        summed = fma(
            numbers[r, a] * exp(-stock.spawning_time[t] * z), stock.reproductive_output[t, a], summed
        )
    spawners = total(summed)
    if stock.first_age == 0:  # They come from this year's spawners, so from this year's F.
        numbers[r, 0] = _recruits(stock, replicates, r, y, spawners)
        z0 = selectivity[0] * f + stock.natural_mortality[t, 0]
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
        _fish(stock, replicates, r, y, f, stock.selectivity[replicates.trial[r]])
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


@kernel
def _mix_fleets(stock: Populations, replicates: Replicates, t: int) -> None:
    """Fills F at age. Discards keep their ratio to the F of the fleets that land."""
    effort, n_fleets, landing, usual = replicates.effort, len(stock.is_landings), 0.0, 0.0
    for k in range(n_fleets):
        if stock.is_landings[k]:
            landing, usual = landing + effort[k] * stock.fleet_share[t, k], usual + stock.fleet_share[t, k]
    for a in lanes(stock.n_ages):
        replicates.f_at_age[a] = 0.0
    for k in range(n_fleets):
        if not stock.is_landings[k]:
            effort[k] = landing / usual
        for a in lanes(stock.n_ages):
            replicates.f_at_age[a] += effort[k] * stock.tallies[t, _FIRST_FLEET + n_fleets + k, a]


@kernel
def _allocate(
    stock: Populations, replicates: Replicates, r: int, y: int, amount: float
) -> tuple[float, bool]:
    """Scales each fleet's F until it takes its share of the amount. Returns spawners, and whether one falls short."""
    t, effort, n_fleets = replicates.trial[r], replicates.effort, len(stock.is_landings)
    first = _FIRST_FLEET + n_fleets * (replicates.control[y] == _LANDED)
    spawners, worst = 0.0, 0.0
    for k in range(n_fleets):
        effort[k] = _FIRST_GUESS if amount * replicates.allocation[y, k] > 0 else 0.0
    for attempt in range(_MOST_ROUNDS):
        _mix_fleets(stock, replicates, t)
        spawners, worst, moved = _fish(stock, replicates, r, y, 1.0, replicates.f_at_age), 0.0, 0.0
        for k in range(n_fleets):
            if stock.is_landings[k] and effort[k] > 0:
                needed = (
                    amount
                    * replicates.allocation[y, k]
                    / _dot(replicates.exposed, stock.tallies[t, first + k])
                )
                allowed = min(needed, replicates.max_f / stock.fleet_share[t, k])
                worst, moved = (
                    max(worst, abs(needed / effort[k] - 1.0)),
                    max(moved, abs(allowed / effort[k] - 1.0)),
                )
                replicates.next_effort[k] = allowed
        if moved <= _TOLERANCE or attempt == _MOST_ROUNDS - 1:
            break
        for k in range(n_fleets):
            effort[k] = replicates.next_effort[k] if effort[k] > 0 else 0.0
    return spawners, worst > _MISSED


@kernel
def _record_fleets(stock: Populations, replicates: Replicates, r: int, y: int, result: Reals3) -> None:
    """F and the tallies under an allocation."""
    t, n_fleets, room = replicates.trial[r], len(stock.is_landings), len(result) - _FIRST_TALLY
    f = apical = 0.0
    for age in range(stock.n_ages):
        apical = max(apical, replicates.f_at_age[age])
    for row in range(min(room, _FIRST_FLEET)):
        result[_FIRST_TALLY + row, y, r] = 0.0
    for k in range(n_fleets):
        f += replicates.effort[k] * stock.fleet_f[t, k]
        weight, numbers = (_LANDINGS, _LANDED) if stock.is_landings[k] else (_DISCARDS, _DISCARDED)
        for own, summed in (
            (_FIRST_FLEET + k, weight),
            (_FIRST_FLEET + k, _CATCH),
            (_FIRST_FLEET + n_fleets + k, numbers),
        ):
            caught = replicates.effort[k] * _dot(replicates.exposed, stock.tallies[t, own])
            if own < room:
                result[_FIRST_TALLY + own, y, r] = caught
            if summed < room:
                result[_FIRST_TALLY + summed, y, r] += caught
    result[_F, y, r] = apical if math.isnan(f) else f


@kernel
def _fish_year(stock: Populations, replicates: Replicates, r: int, y: int, result: Reals3) -> None:
    t, control = replicates.trial[r], replicates.control[y]
    if len(replicates.limit):
        _fish(stock, replicates, r, y, replicates.limit[t], stock.selectivity[t])
        result[_LANDINGS_AT_LIMIT, y, r] = _dot(replicates.exposed, stock.tallies[t, _LANDINGS])
        result[_CATCH_AT_LIMIT, y, r] = _dot(replicates.exposed, stock.tallies[t, _CATCH])
    f, capped, shares = replicates.value[y, r], False, 0.0
    if control != BY_F:
        f, capped = _solve_f(stock, replicates, r, y)
    spawners = _fish(stock, replicates, r, y, f, stock.selectivity[t])
    for k in range(len(stock.is_landings)):
        shares += replicates.allocation[y, k]
    if shares > 0:
        is_given = control in (_LANDINGS, _LANDED)
        amount = replicates.value[y, r] if is_given else _dot(replicates.exposed, stock.tallies[t, _LANDINGS])
        spawners, falls_short = _allocate(stock, replicates, r, y, amount)
        capped = falls_short or (capped and not is_given)
        _record_fleets(stock, replicates, r, y, result)
    else:
        result[_F, y, r] = f
        for k in range(len(result) - _FIRST_TALLY):
            result[_FIRST_TALLY + k, y, r] = _dot(replicates.exposed, stock.tallies[t, k])
    result[_CAPPED, y, r], result[_SSB, y, r] = capped, spawners


@entry
def project(stock: Populations, replicates: Replicates, result: Reals3) -> None:
    """Fills `result`, by quantity, year and replicate, with as many tallies as it has room for."""
    for r in range(len(replicates.trial)):
        t, numbers = replicates.trial[r], replicates.numbers[r]
        for y in range(len(replicates.control)):
            if stock.first_age > 0 and y > 0:
                born = y - stock.first_age
                parents = result[_SSB, born, r] if born >= 0 else stock.last_spawners[t, y]
                numbers[0] = _recruits(stock, replicates, r, y, parents)
            _fish_year(stock, replicates, r, y, result)
            result[_RECRUITS, y, r], result[_BIOMASS, y, r] = numbers[0], _dot(numbers, stock.weight[t])
            _grow_older(numbers, replicates.survival, stock.n_ages - 1)
