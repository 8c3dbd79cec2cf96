"""The terms that hold no data: the recruitment likelihood, penalties on deviations, and priors."""

import math

from mcbe_model.catch_age.abundance import Abundance
from mcbe_model.catch_age.terms import Terms, multiplier
from mcbe_model.compiled.jit import formula, kernel
from mcbe_model.compiled.struct import Integers, Integers2, Reals, Struct
from mcbe_model.curves.program import Curves
from mcbe_model.vector import Vector

NORMAL, LOGNORMAL, BETA = range(3)
_CENTRING_STIFFNESS = 1e4


class Deviations(Struct):
    start: int
    """The recruitment deviations' range of slots."""
    stop: int
    centre_row: int
    sigma_row: Integers
    """The row of σ for each deviation, and then for any later years that count with a deviation of 0."""
    shift: float
    log_sigma_weight: float
    log_expected_years: Integers
    autocorrelation_slot: int
    recruitment_term: int
    penalty_slots: Integers2
    """The range of slots that each penalty covers. The rest are also by penalty."""
    penalty_centre_row: Integers
    penalty_variance_slot: Integers
    penalty_term: Integers
    penalty_is_on_steps: Integers
    """1 where d is the step from one slot to the next."""


class Priors(Struct):
    term: int
    slot: Integers
    form: Integers
    first: Reals
    """The first of each prior's three numbers from `prior_coefficients`; `second` and `constant` follow."""
    second: Reals
    constant: Reals


@kernel
def recruitment_likelihood(deviations: Deviations, curves: Curves, vector: Vector, terms: Terms) -> None:
    """Sets the term of the log recruitment deviations r, with its adjoint.

    It is Σ [(r_y − ρ·r_{y−1} + shift·σ²)²/(2σ²) + ln σ], where ρ is their autocorrelation.
    """
    weight = multiplier(terms, vector, deviations.recruitment_term)
    rho, centre = vector.value[deviations.autocorrelation_slot], curves.value[deviations.centre_row, 0]
    summed = d_rho = d_centre = previous = sigma = per_sigma = log_sigma = 0.0
    for k, row in enumerate(deviations.sigma_row):
        if k == 0 or row != deviations.sigma_row[k - 1]:
            sigma = curves.value[row, 0]
            per_sigma, log_sigma = 1.0 / sigma, math.log(sigma)
        slot = deviations.start + k
        deviation = vector.value[slot] - centre if slot < deviations.stop else 0.0
        score = (deviation - rho * previous + deviations.shift * sigma * sigma) * per_sigma
        pull = weight * score * per_sigma
        summed += 0.5 * score * score
        d_sigma = pull * (2.0 * deviations.shift * sigma - score)
        if slot < deviations.stop:
            summed += deviations.log_sigma_weight * log_sigma
            d_sigma += deviations.log_sigma_weight * weight * per_sigma
            vector.adjoint[slot] += pull
            d_centre -= pull
        if deviations.start < slot <= deviations.stop:
            vector.adjoint[slot - 1] -= rho * pull
            d_centre += rho * pull
        curves.adjoint[row, 0] += d_sigma
        d_rho, previous = d_rho - pull * previous, deviation
    terms.value[deviations.recruitment_term] = summed
    vector.adjoint[deviations.autocorrelation_slot] += d_rho
    curves.adjoint[deviations.centre_row, 0] += d_centre


@kernel
def log_expected_recruits(deviations: Deviations, abundance: Abundance, vector: Vector, terms: Terms) -> None:
    """Adds Σ ln R̂, the log of the expected recruits. ASAP adds this by a slip, as if it were a constant."""
    weight = multiplier(terms, vector, deviations.recruitment_term)
    for y in deviations.log_expected_years:
        terms.value[deviations.recruitment_term] += math.log(abundance.curve_recruits[y, 0])
        abundance.d_curve_recruits[y] += weight / abundance.curve_recruits[y, 0]


@kernel
def centring_penalty(deviations: Deviations, curves: Curves) -> float:
    """A penalty that holds the mean of the recruitment deviations' slots at 0, with its adjoint.

    Nothing else depends on that mean, so the penalty costs nothing at the optimum.
    """
    centre = curves.value[deviations.centre_row, 0]
    curves.adjoint[deviations.centre_row, 0] += _CENTRING_STIFFNESS * centre
    return 0.5 * _CENTRING_STIFFNESS * centre * centre


@kernel
def deviation_penalties(deviations: Deviations, curves: Curves, vector: Vector, terms: Terms) -> None:
    """Sets each penalty on a set of deviations d, Σ d²/(2·variance), with its adjoint."""
    for k in range(len(deviations.penalty_term)):
        term, centre = deviations.penalty_term[k], deviations.penalty_centre_row[k]
        weight, precision = (
            multiplier(terms, vector, term),
            1.0 / vector.value[deviations.penalty_variance_slot[k]],
        )
        squares = summed = 0.0
        on_steps = deviations.penalty_is_on_steps[k]
        for slot in range(deviations.penalty_slots[k, 0] + on_steps, deviations.penalty_slots[k, 1]):
            deviation = vector.value[slot] - curves.value[centre, 0]
            if on_steps:
                deviation -= vector.value[slot - 1]
                vector.adjoint[slot - 1] -= weight * precision * deviation
            squares, summed = squares + deviation * deviation, summed + deviation
            vector.adjoint[slot] += weight * precision * deviation
        terms.value[term] = 0.5 * precision * squares
        curves.adjoint[centre, 0] -= weight * precision * summed


def prior_coefficients(form: str, mean: float, variance: float) -> tuple[int, float, float, float]:
    """A prior's form, and its three constants. A lognormal's variance is that of the logarithm."""
    if form == "beta":
        size = mean * (1 - mean) / variance - 1
        alpha, beta = mean * size, (1 - mean) * size
        return BETA, 1 - alpha, 1 - beta, math.lgamma(alpha) + math.lgamma(beta) - math.lgamma(size)
    return NORMAL if form == "normal" else LOGNORMAL, mean, 1 / variance, 0.5 * math.log(variance)


@formula
def _prior(form: int, x: float, first: float, second: float) -> tuple[float, float]:
    """A prior's negative log density at x, less its constant, and its slope.

    Normal: (x − μ)²/(2σ²). Lognormal: ln(x/μ)²/(2σ²). Beta: (1 − α)·ln x + (1 − β)·ln(1 − x).
    """
    if form == NORMAL:
        return 0.5 * second * (x - first) * (x - first), second * (x - first)
    if form == LOGNORMAL:
        distance = math.log(x / first)
        return 0.5 * second * distance * distance, second * distance / x
    return first * math.log(x) + second * math.log(1.0 - x), first / x - second / (1.0 - x)


@kernel
def prior_penalty(priors: Priors, vector: Vector, terms: Terms) -> None:
    """Sets the priors' term, the sum of their negative log densities, with its adjoint."""
    summed = 0.0
    for k in range(len(priors.slot)):
        value, slope = _prior(priors.form[k], vector.value[priors.slot[k]], priors.first[k], priors.second[k])
        summed += value + priors.constant[k]
        vector.adjoint[priors.slot[k]] += slope
    terms.value[priors.term] = summed
