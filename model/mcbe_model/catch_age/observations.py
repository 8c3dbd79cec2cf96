"""Landings, discards and indices: their predictions and their lognormal likelihood."""

from mcbe_model.catch_age.exposure import Exposure
from mcbe_model.catch_age.mortality import Mortality
from mcbe_model.catch_age.spans import sum_over_ages, sum_over_ages_adjoint
from mcbe_model.catch_age.terms import Terms, multiplier
from mcbe_model.compiled.jit import kernel
from mcbe_model.compiled.lanes import fma, lanes, where
from mcbe_model.compiled.special import log
from mcbe_model.compiled.struct import Integers, Integers2, Reals, Struct
from mcbe_model.curves.program import Curves
from mcbe_model.optimiser.linear_algebra import fill
from mcbe_model.vector import Vector


class Observations(Struct):
    """The observed catches, then the indices. Each is predicted by scale × Σ exposed numbers × a curve."""

    samples: Integers2
    """The spans (spans.py) of exposed numbers, whose items are the observations.

    An observation that pools years has a sample for each.

    The curve is selectivity times the weight, or the count, of one fish in the series' units, times its share.
    """
    f_index: Integers
    """The place in `Mortality.f` of each catch's scale. An index's scale is its q."""
    observed_slot: Integers
    dead_share_slot: Integers
    cv_slot: Integers
    data_weight_slot: Integers
    term: Integers
    epsilon: Reals
    observed: Reals
    precision: Reals
    """1/ln(1 + (cv/weight)²)"""
    multiplier: Reals
    scale: Reals
    selected: Reals
    misfit: Reals
    d_predicted: Reals
    d_selected: Reals


@kernel
def prepare_observations(observations: Observations, vector: Vector, terms: Terms) -> None:
    """Takes up a trial's observed values, and their precisions 1/ln(1 + (cv/weight)²)."""
    value = vector.value
    for i in range(len(observations.term)):
        observations.observed[i] = (
            value[observations.observed_slot[i]] * value[observations.dead_share_slot[i]]
        )
        cv = value[observations.cv_slot[i]] / value[observations.data_weight_slot[i]]
        observations.precision[i] = 1.0 + cv * cv
        observations.multiplier[i] = multiplier(terms, vector, observations.term[i])
    for i in lanes(len(observations.term)):
        observations.precision[i] = 1.0 / log(observations.precision[i])


@kernel
def predict_observations(
    observations: Observations, exposure: Exposure, mortality: Mortality, curves: Curves
) -> None:
    """Fills the two factors of each prediction, in the series' own units.

    A catch is F·Σ N̄·s·w and an index is q·Σ N·s·w: exposed fish, times selectivity, times what one fish counts for.
    """
    for i in range(len(observations.f_index)):
        observations.scale[i] = mortality.f[observations.f_index[i]]
    fill(observations.selected, 0.0)
    sum_over_ages(observations.samples, exposure.numbers, curves, observations.selected)


@kernel
def observations_adjoint(
    observations: Observations, exposure: Exposure, mortality: Mortality, curves: Curves
) -> None:
    for i in range(len(observations.f_index)):
        mortality.d_f[observations.f_index[i]] += observations.d_predicted[i] * observations.selected[i]
    sum_over_ages_adjoint(
        observations.samples, exposure.numbers, exposure.d_numbers, curves, observations.d_selected
    )


@kernel
def lognormal_likelihood(observations: Observations, terms: Terms) -> None:
    """Adds the catches' and indices' terms, Σ ½·ln((predicted + ε)/(observed + ε))²/variance, with their adjoint."""
    for i in lanes(len(observations.term)):
        predicted = fma(observations.scale[i], observations.selected[i], observations.epsilon[i])
        residual = log(predicted / (observations.observed[i] + observations.epsilon[i]))
        pull = residual * observations.precision[i]
        weight = observations.multiplier[i]
        observations.misfit[i] = 0.5 * residual * pull
        observations.d_predicted[i] = d_predicted = where(weight > 0.0, weight * pull / predicted, 0.0)
        observations.d_selected[i] = d_predicted * observations.scale[i]
    term, summed = 0, 0.0
    for i in range(len(observations.term)):
        if observations.term[i] != term:
            terms.value[term] += summed
            term, summed = observations.term[i], 0.0
        summed += observations.misfit[i]
    terms.value[term] += summed
