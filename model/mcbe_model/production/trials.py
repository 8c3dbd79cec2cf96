"""Fits a batch of trials, each from several starts, without returning to Python."""

import math

from mcbe_model.compiled.jit import entry, kernel
from mcbe_model.compiled.struct import Integers, Reals, Reals2, Struct
from mcbe_model.optimiser.definiteness import is_positive_definite
from mcbe_model.optimiser.linear_algebra import assign
from mcbe_model.optimiser.minimise import ALL_PHASES, minimise
from mcbe_model.optimiser.search import Search, evaluate, largest_gradient
from mcbe_model.production.anchor import lift_anchor, match_depletion, set_anchor
from mcbe_model.production.state import SHORTFALL, Production, prepare

SAME_OPTIMUM = 1e-6
"""A later start must gain more than this to replace an earlier one."""
_LIFT, _MOST_LIFTS = 0.2, 60
_NO_GAIN, _MOST_DESCENTS = 1e-10, 30


class Starts(Struct):
    parameters: Reals2
    """The parameters at each start. With no rows, nothing is fitted and the model is recorded at `search.x`."""
    depletion: Reals
    """The last biomass over K, to which the start is first adjusted; NaN for none."""
    first_stage: Integers
    smoothings: Reals
    """Each start is fitted at each of these in turn, from its `first_stage` on."""
    tolerance: float
    wants_hessian: bool


class Results(Struct):
    """What each fit gives. Arrays have a row for each trial, unless they say otherwise."""

    objective: Reals
    max_gradient: Reals
    evaluations: Integers
    is_definite: Integers
    parameters: Reals2
    optima: Reals2
    """By start: the objective that the search saw where it stopped."""
    ends: Reals2
    """By start, of the last trial alone, like the next two: where the search stopped."""
    end_gradient: Reals
    end_depletion: Reals
    f: Reals2
    log_biomass: Reals2


@kernel
def _move(search: Search, i: int, step: float) -> None:
    if search.estimated[i]:
        search.x[i] = min(max(search.x[i] + step, search.lower[i]), search.upper[i])


@kernel
def _make_viable(model: Production, search: Search) -> None:
    """Enlarges a stock that the catches would wipe out: the objective says little about where to go from there."""
    for _ in range(_MOST_LIFTS):
        if evaluate(search, search.x, search.gradient) < math.inf and model.terms[SHORTFALL] == 0:
            return
        for i in range(search.n):
            slot = model.parameter_slot[i]
            if slot == model.k_slot or slot == model.msy_slot or slot == model.b1_over_k_slot:
                _move(search, i, _LIFT if slot == model.k_slot else 0.5 * _LIFT)


@kernel
def _centre_residuals(model: Production, search: Search) -> None:
    """Sets each estimated q so that its residuals, as last evaluated, have a mean of 0."""
    for i in range(search.n):
        summed = count = 0.0
        for j in range(len(model.q_slot)):
            if model.q_slot[j] == model.parameter_slot[i] and math.isfinite(model.residual[j]):
                summed, count = summed + model.residual[j], count + 1.0
        if count:
            _move(search, i, summed / count)


@kernel
def _descend(model: Production, search: Search, tolerance: float) -> float:
    """Minimises again and again until nothing is gained, and returns the objective.

    The optimiser alone gives up once its gains are small, which they are all along a narrow, curved valley.
    """
    value = math.inf
    for _ in range(_MOST_DESCENTS):
        set_anchor(model, search)
        last, value = value, minimise(search, ALL_PHASES, tolerance)
        lift_anchor(model, search)
        if largest_gradient(search) < tolerance or not value < last - _NO_GAIN:
            break
    return value


@kernel
def _best_fit(model: Production, search: Search, starts: Starts, results: Results, trial: int) -> None:
    best = math.inf
    for start in range(len(starts.parameters)):
        for i in range(search.n):
            search.x[i] = starts.parameters[start, i]
        if starts.depletion[start] > 0:
            match_depletion(model, search, starts.depletion[start])
        _make_viable(model, search)
        _centre_residuals(model, search)
        value = math.inf
        for stage in range(starts.first_stage[start], len(starts.smoothings)):
            model.smoothing[0] = starts.smoothings[stage]
            value = _descend(model, search, starts.tolerance)
        results.optima[trial, start], results.end_gradient[start] = value, largest_gradient(search)
        for i in range(search.n):
            results.ends[start, i] = search.x[i]
        evaluate(search, search.x, search.gradient)
        log_last = model.log_biomass[len(model.log_biomass) - 1]
        results.end_depletion[start] = math.exp(log_last - model.log_value[model.k_slot])
        # Of two ends at one optimum, the one that converged is kept.
        score = value + (0.0 if results.end_gradient[start] < starts.tolerance else 2.0 * SAME_OPTIMUM)
        if start == 0 or score < best - SAME_OPTIMUM:
            best = score
            assign(search.best_x, search.x)
    if len(starts.parameters):
        assign(search.x, search.best_x)


@kernel
def _record(model: Production, search: Search, results: Results, trial: int) -> None:
    """Keeps the fit's results.

    Leaves any anchor set, so that the gradient and the Hessian are in coordinates that can show them.
    """
    for i in range(search.n):
        results.parameters[trial, i] = search.x[i]
    set_anchor(model, search)
    summed = 0.0 if evaluate(search, search.x, search.gradient) < math.inf else math.inf
    for term in range(len(model.terms)):
        summed += model.terms[term]
    results.objective[trial], results.max_gradient[trial] = summed, largest_gradient(search)
    results.evaluations[trial] = search.evaluations[0]
    for y in range(len(model.f)):
        results.f[trial, y] = model.f[y]
    for time in range(len(model.log_biomass)):
        results.log_biomass[trial, time] = model.log_biomass[time]


@entry
def fit_trials(model: Production, search: Search, starts: Starts, inputs: Reals2, results: Results) -> None:
    for i in range(search.n):
        search.estimated[i] = search.phase[i] <= ALL_PHASES
    for trial in range(len(inputs)):
        lift_anchor(model, search)
        prepare(model, inputs[trial])
        model.smoothing[0], search.evaluations[0] = starts.smoothings[len(starts.smoothings) - 1], 0
        _best_fit(model, search, starts, results, trial)
        _record(model, search, results, trial)
        if starts.wants_hessian and results.objective[trial] < math.inf:
            results.is_definite[trial] = is_positive_definite(search, search.estimated)
