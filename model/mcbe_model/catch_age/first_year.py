"""The penalty that draws free first-year numbers toward given ones, or toward a steady decline with age."""

import math

from mcbe_model.catch_age.abundance import Abundance
from mcbe_model.catch_age.mortality import Mortality
from mcbe_model.catch_age.terms import NO_TERM, Terms, multiplier
from mcbe_model.compiled.jit import kernel
from mcbe_model.compiled.struct import Reals, Struct
from mcbe_model.curves.program import Curves
from mcbe_model.vector import Vector

DECLINE = -1


class FirstYear(Struct):
    term: int
    expected_curve: int
    """The row of the expected numbers; or DECLINE, for expected recruits thinned by the first year's Z."""
    cv_slot: int
    log_expected_weight: float
    """1 adds Σ ln E, as ASAP does."""
    d_log_expected: Reals


@kernel
def first_year_penalty(
    first: FirstYear, abundance: Abundance, mortality: Mortality, curves: Curves, vector: Vector, terms: Terms
) -> None:
    """Adds the penalty Σ ½·ln(N/E)²/ln(1 + cv²) on first-year numbers N against expected E, with its adjoint."""
    if first.term == NO_TERM:
        return
    weight, last = multiplier(terms, vector, first.term), curves.n_ages - 1
    precision = 1.0 / math.log1p(vector.value[first.cv_slot] * vector.value[first.cv_slot])
    log_expected = math.log(abundance.curve_recruits[0, 0])
    for age in range(last + 1):
        if first.expected_curve != DECLINE:
            log_expected = math.log(curves.value[first.expected_curve, age])
        elif age == last:
            log_expected -= math.log(-math.expm1(-mortality.z[0, last]))
        residual = math.log(abundance.numbers[0, age]) - log_expected
        terms.value[first.term] += 0.5 * precision * residual * residual
        terms.value[first.term] += first.log_expected_weight * log_expected
        abundance.d_numbers[0, age] += weight * precision * residual / abundance.numbers[0, age]
        first.d_log_expected[age] = weight * (first.log_expected_weight - precision * residual)
        log_expected -= mortality.z[0, age]
    if first.expected_curve == DECLINE:
        d_older = first.d_log_expected[last]
        mortality.d_z[0, last] -= d_older / math.expm1(mortality.z[0, last])
        for age in range(last - 1, -1, -1):
            mortality.d_z[0, age] -= d_older
            d_older += first.d_log_expected[age]
        abundance.d_curve_recruits[0] += d_older / abundance.curve_recruits[0, 0]
