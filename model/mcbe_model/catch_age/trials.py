"""Fits a batch of trials and records their results, all without returning to Python."""

import math

from mcbe_model.catch_age.mortality import apical_f
from mcbe_model.catch_age.objective import CatchAge, prepare
from mcbe_model.catch_age.starts import Starts, best_fit
from mcbe_model.compiled.jit import entry, kernel
from mcbe_model.compiled.struct import Integers, Integers2, Reals, Reals2, Reals3, Struct
from mcbe_model.optimiser.corners import evaluate_optimum
from mcbe_model.optimiser.definiteness import is_positive_definite
from mcbe_model.optimiser.linear_algebra import assign
from mcbe_model.optimiser.search import Search, evaluate, largest_gradient, was_just_evaluated

POSITIVE_DEFINITE, NOT_POSITIVE_DEFINITE = 1, 2
PLAIN, BY_NUMBERS, BY_BIOMASS = range(3)
WEIGHTINGS = {"none": PLAIN, "numbers": BY_NUMBERS, "biomass": BY_BIOMASS}


class Results(Struct):
    """What each fit gives. Every array after the first five fields has a row for each trial."""

    recorded_curves: Integers
    weight_curve: Integers
    landed_weight_curve: Integers2
    """The curve that weighs the landings, by fleet and year; −1 for discards."""
    reported_ages: Integers
    """The places of the ages over which F is averaged."""
    weighting: int
    objective: Reals
    max_gradient: Reals
    evaluations: Integers
    hessian: Integers
    start_objectives: Reals2
    """The objective at which each start of the search ended, at `start_ends`. Only the pilot gives them room."""
    start_ends: Reals3
    parameters: Reals2
    curves: Reals3
    f_fleet: Reals2
    f_apical: Reals2
    f_reported: Reals2
    age_weights: Reals2
    """The weight of each age in the last year's mean F."""
    ssb: Reals2
    biomass: Reals2
    recruits: Reals2
    static_spr: Reals2
    landings: Reals2
    next_numbers: Reals2


@kernel
def _static_spr(model: CatchAge, y: int) -> float:
    """The year's static spawning potential ratio: spawners per recruit under its Z, over those with no fishing."""
    mortality, curves, last = model.mortality, model.curves, model.curves.n_ages - 1
    alive, spawners = 1.0, 0.0
    for age in range(last + 1):
        survival = mortality.half_survival[y, age] * mortality.half_survival[y, age]
        if age == last:
            alive /= 1.0 - survival
        spawners += (
            alive * mortality.spawning_survival[y, age] * curves.value[model.abundance.output_curve[y], age]
        )
        alive *= survival
    return spawners / curves.value[model.abundance.own_phi0_row[y], 0]


@kernel
def _mean_f(model: CatchAge, results: Results, trial: int, y: int) -> float:
    """The year's mean F over the reported ages, Σ w·F/Σ w, where w is 1, numbers or biomass."""
    mortality, curves, summed, weights = model.mortality, model.curves, 0.0, 0.0
    for age in results.reported_ages:
        weight = 1.0 if results.weighting == PLAIN else model.abundance.numbers[y, age]
        if results.weighting == BY_BIOMASS:
            weight *= curves.value[results.weight_curve[y], age]
        summed += weight * (mortality.z[y, age] - curves.value[mortality.natural_curve[y], age])
        results.age_weights[trial, age] = weight
        weights += weight
    return summed / weights


@kernel
def _landings(model: CatchAge, results: Results, y: int) -> float:
    """The year's landed weight, Σ F·s·w·N·(1 − e^−Z)/Z over the landing fleets and the ages."""
    mortality, curves, landed = model.mortality, model.curves, 0.0
    for fleet in range(len(results.landed_weight_curve)):
        weight, selectivity = results.landed_weight_curve[fleet, y], mortality.selectivity_curve[fleet, y]
        if weight >= 0:
            for age in range(curves.n_ages):
                f = mortality.f[fleet * mortality.n_years + y] * curves.value[selectivity, age]
                landed += f * model.exposure.numbers[y, age] * curves.value[weight, age]
    return landed


@kernel
def _keep(model: CatchAge, search: Search, objective: float, results: Results, trial: int) -> None:
    """Keeps what the model gives. It must just have been evaluated at `search.x`."""
    results.objective[trial] = objective
    results.max_gradient[trial] = largest_gradient(search)
    results.evaluations[trial] = search.evaluations[0]
    for i in range(search.n):
        results.parameters[trial, i] = search.x[i]
    curves, numbers, n_years = model.curves, model.abundance.numbers, model.mortality.n_years
    for age in range(curves.n_ages):
        results.next_numbers[trial, age] = numbers[n_years, age]
        for k, row in enumerate(results.recorded_curves):
            results.curves[trial, k, age] = curves.value[row, age]
    for i in range(results.f_fleet.shape[1]):
        results.f_fleet[trial, i] = model.mortality.f[i]
    for y in range(n_years):
        results.f_apical[trial, y] = apical_f(model.mortality, curves, y)[0]
        results.ssb[trial, y], results.recruits[trial, y] = model.abundance.spawners[y], numbers[y, 0]
        if len(results.reported_ages):
            results.f_reported[trial, y] = _mean_f(model, results, trial, y)
        results.static_spr[trial, y] = _static_spr(model, y)
        results.landings[trial, y] = _landings(model, results, y)
        biomass = 0.0
        for age in range(curves.n_ages):
            biomass += numbers[y, age] * curves.value[results.weight_curve[y], age]
        results.biomass[trial, y] = biomass


@entry
def record(model: CatchAge, search: Search, results: Results, trial: int) -> None:
    """Evaluates the model at `search.x`, and keeps what it gives."""
    _keep(model, search, evaluate_optimum(search), results, trial)


@entry
def fit_trials(
    model: CatchAge,
    search: Search,
    starts: Starts,
    inputs: Reals2,
    tolerance: float,
    hessian: bool,
    results: Results,
) -> None:
    """Fits one trial for each row of `inputs`, and fills its row of `results`."""
    for trial in range(len(inputs)):
        for slot in range(inputs.shape[1]):
            model.vector.value[slot] = inputs[trial, slot]
        prepare(model)
        search.evaluations[0] = 0
        objectives, ends = results.start_objectives[trial], results.start_ends[trial]
        objective = best_fit(model, search, starts, tolerance, objectives, ends)
        if not was_just_evaluated(search):
            objective = evaluate(search, search.x, search.gradient)
        if not largest_gradient(search) < tolerance:
            objective = evaluate_optimum(search)
        _keep(model, search, objective, results, trial)
        if hessian and results.objective[trial] < math.inf:
            for i in range(search.n):
                assign(search.inverse[i], starts.inverse[i])
            is_definite = is_positive_definite(search, starts.informed)
            results.hessian[trial] = POSITIVE_DEFINITE if is_definite else NOT_POSITIVE_DEFINITE
