"""Equilibrium under a constant F, and the benchmarks that solve it exactly. The lanes hold eight values of F."""

import math

import numpy as np

from mcbe_model.compiled.jit import entry, formula, kernel
from mcbe_model.compiled.lanes import WIDTH, Lanes, lanes, spread, where
from mcbe_model.compiled.special import exp
from mcbe_model.compiled.struct import Integers, Reals, Reals2, Reals3, Struct
from mcbe_model.recruitment import equilibrium_recruits

F_MSY, F_MAX, F_SLOPE, F_SPR, F_GIVEN = range(5)
"""The kinds of benchmark. At F_SLOPE yield per recruit has a share of its slope at 0, as for F_0.1."""
QUANTITIES = ("recruits", "ssb", "biomass", "landings", "landed_numbers", "discards", "discarded_numbers")
"""What an equilibrium gives. All but the first are per recruit."""
_SCAN = 6 * WIDTH
_REFINEMENTS = 5


class Stocks(Struct):
    """The life history and selectivity of many stocks. Arrays are by trial, and then by age."""

    form: int
    r0: Reals
    steepness: Reals
    bias_correction: Reals
    curve_phi0: Reals
    """The unfished spawners per recruit that the curve uses; NaN for those of this life history."""
    spawning_time: Reals
    natural_mortality: Reals2
    reproductive_output: Reals2
    weight: Reals2
    landed_selectivity: Reals2
    discarded_selectivity: Reals2
    landed_weight: Reals2
    discarded_weight: Reals2


@kernel
def _per_recruit(stocks: Stocks, t: int, f: Lanes) -> tuple[Lanes, ...]:
    """The quantities per recruit under a constant F, then the slopes in F of spawners and of landings.

    With Z = M + F·s and survivors n: spawners are Σ n·e^(−t·Z)·ξ, and a catch is Σ n·w·(F·s/Z)·(1 − e^−Z).
    """
    last = stocks.weight.shape[1] - 1
    alive = spread(1.0)
    d_log_alive = spawners = biomass = landings = landed = discards = discarded = spread(0.0)
    d_spawners = d_landings = spread(0.0)
    for age in range(last + 1):
        kept, released = stocks.landed_selectivity[t, age], stocks.discarded_selectivity[t, age]
        selectivity = kept + released
        z = stocks.natural_mortality[t, age] + f * selectivity
        survival, per_z = exp(-z), 1.0 / z
        if age == last:
            alive = alive / (1.0 - survival)
            d_log_alive = d_log_alive - selectivity * survival / (1.0 - survival)
        spawning = alive * exp(-stocks.spawning_time[t] * z) * stocks.reproductive_output[t, age]
        spawners = spawners + spawning
        d_spawners = d_spawners + spawning * (d_log_alive - stocks.spawning_time[t] * selectivity)
        biomass = biomass + alive * stocks.weight[t, age]

        share = (1.0 - survival) * per_z
        caught = alive * f * share
        d_caught = alive * (share + f * (d_log_alive * share + selectivity * (survival - share) * per_z))
        landed, discarded = landed + caught * kept, discarded + caught * released
        landings = landings + caught * (kept * stocks.landed_weight[t, age])
        d_landings = d_landings + d_caught * (kept * stocks.landed_weight[t, age])
        discards = discards + caught * (released * stocks.discarded_weight[t, age])
        alive, d_log_alive = alive * survival, d_log_alive - selectivity
    return spawners, biomass, landings, landed, discards, discarded, d_spawners, d_landings


@formula
def _recruits(stocks: Stocks, t: int, spr: Lanes) -> tuple[Lanes, Lanes]:
    share, slope, _, _ = equilibrium_recruits(
        stocks.form, spr, spread(stocks.steepness[t]), spread(stocks.bias_correction[t])
    )
    return where(share < 0.0, 0.0, share * stocks.r0[t]), where(share < 0.0, 0.0, slope * stocks.r0[t])


@formula
def _curve_phi0(stocks: Stocks, t: int, own: Lanes) -> Lanes:
    return own if math.isnan(stocks.curve_phi0[t]) else spread(stocks.curve_phi0[t])


@entry
def equilibria(stocks: Stocks, f: Reals2, result: Reals3) -> None:
    """Fills `result` with the equilibrium at each F, by trial, quantity and F. The last axes are padded."""
    for t in range(len(f)):
        phi0 = _curve_phi0(stocks, t, _per_recruit(stocks, t, spread(0.0))[0])
        for k in lanes(f.shape[1]):
            per_recruit = _per_recruit(stocks, t, f[t, k])
            result[t, 0, k] = _recruits(stocks, t, per_recruit[0] / phi0)[0]
            for quantity in range(1, result.shape[1]):
                result[t, quantity, k] = per_recruit[quantity - 1]


class Solver(Struct):
    kind: Integers
    target: Reals
    grid: Reals
    f: Reals
    condition: Reals2
    """What each benchmark solves, by benchmark and F: positive below the benchmark's F, and 0 at it."""
    merit: Reals2
    """Which of several roots counts: that with the highest yield, or else the first."""


def new_solver(benchmarks: list[tuple[int, float]], max_f: float) -> Solver:
    grid = np.concatenate([[0], np.geomspace(min(2e-3, max_f / 10), max_f, _SCAN - 1)])
    kinds, targets = zip(*benchmarks, strict=True)
    table = np.zeros((len(kinds), _SCAN))
    return Solver(kind=kinds, target=targets, grid=grid, f=np.zeros(WIDTH), condition=table, merit=table)


@kernel
def _conditions(stocks: Stocks, t: int, solver: Solver, benchmarks: range, f: Reals, unfished: tuple) -> None:
    phi0, slope0 = unfished[0], unfished[-1]
    of_curve = _curve_phi0(stocks, t, phi0)
    for k in lanes(len(f)):
        spawners, _, landings, _, _, _, d_spawners, d_landings = _per_recruit(stocks, t, f[k])
        for b in benchmarks:
            merit = -f[k]
            if solver.kind[b] == F_MSY:
                recruits, d_recruits = _recruits(stocks, t, spawners / of_curve)
                slope = recruits * d_landings + d_recruits * d_spawners / of_curve * landings
                condition, merit = where(recruits > 0.0, slope, -1.0), recruits * landings
            elif solver.kind[b] == F_MAX:
                condition, merit = d_landings, landings
            elif solver.kind[b] == F_SLOPE:
                condition = d_landings - solver.target[b] * slope0
            elif solver.kind[b] == F_GIVEN:
                condition = solver.target[b] - f[k]
            else:
                condition = spawners / phi0 - solver.target[b]
            solver.condition[b, k], solver.merit[b, k] = condition, merit


@kernel
def _best_crossing(solver: Solver, b: int) -> int:
    """The grid point before the root; −1 if there is none, or if yield is still rising to new heights."""
    best, best_merit = -1, -math.inf
    for k in range(_SCAN - 1):
        merit = max(solver.merit[b, k], solver.merit[b, k + 1])
        if solver.condition[b, k] > 0 >= solver.condition[b, k + 1] and merit > best_merit:
            best, best_merit = k, merit
    return -1 if solver.merit[b, _SCAN - 1] > best_merit else best


@kernel
def _refine(stocks: Stocks, t: int, solver: Solver, b: int, k: int, unfished: tuple) -> float:
    """The benchmark's F, from the bracket at grid point k, to a relative error near 1e-11.

    It cuts the bracket into nine a few times, then interpolates.
    """
    low, high, at_low, at_high = (
        solver.grid[k],
        solver.grid[k + 1],
        solver.condition[b, k],
        solver.condition[b, k + 1],
    )
    for _ in range(_REFINEMENTS):
        for lane in range(WIDTH):
            solver.f[lane] = low + (high - low) * (lane + 1) / (WIDTH + 1)
        _conditions(stocks, t, solver, range(b, b + 1), solver.f, unfished)
        for lane in range(WIDTH):
            if not solver.condition[b, lane] > 0:
                high, at_high = solver.f[lane], solver.condition[b, lane]
                break
            low, at_low = solver.f[lane], solver.condition[b, lane]
    return low + (high - low) * at_low / (at_low - at_high)


@entry
def solve_benchmarks(stocks: Stocks, solver: Solver, f: Reals2) -> None:
    """Fills `f` with each benchmark's F, by trial and benchmark; NaN where there is none on the grid's range."""
    for t in range(len(f)):
        unfished = _per_recruit(stocks, t, spread(0.0))
        _conditions(stocks, t, solver, range(len(solver.kind)), solver.grid, unfished)
        for b in range(len(solver.kind)):
            k = _best_crossing(solver, b)
            f[t, b] = _refine(stocks, t, solver, b, k, unfished) if k >= 0 else math.nan
