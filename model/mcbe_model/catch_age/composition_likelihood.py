"""The three likelihoods of compositions, each with its adjoint."""

import math

from mcbe_model.catch_age.compositions import Compositions
from mcbe_model.catch_age.terms import Terms, multiplier
from mcbe_model.compiled.jit import formula, kernel
from mcbe_model.compiled.lanes import WIDTH, fma, lanes, spread, total, where
from mcbe_model.compiled.special import exp, log, log_gamma, split_log
from mcbe_model.compiled.struct import Integers, Integers2, Reals, Struct
from mcbe_model.optimiser.linear_algebra import fill
from mcbe_model.vector import Vector

DIRICHLET_MULTINOMIAL, MULTINOMIAL, ROBUST_MULTINOMIAL = range(3)
FORMS = {
    "dirichlet_multinomial": DIRICHLET_MULTINOMIAL,
    "multinomial": MULTINOMIAL,
    "robust_multinomial": ROBUST_MULTINOMIAL,
}
_SMALLEST_EPSILON = 1e-200
"""Stands in for an ε of 0, so that a prediction of 0 is costly and not infinite."""


class Cells(Struct):
    """The bins that count in a trial, packed series by series so that no lane is idle."""

    epsilon: float
    form: Integers
    """By series, like the arrays down to `cell_range`."""
    term: Integers
    n_bins: Integers
    first_bin: Integers
    """Where the bins begin in a row of predictions."""
    log_theta_slot: Integers
    data_weight_slot: Integers
    min_sample_size: Reals
    constant: Reals
    row_range: Integers2
    cell_range: Integers2
    """The first cell, the end of the bins, and the end of all cells."""
    n_slot: Integers
    """By row, like `observed_slot`, which is that of its first bin."""
    observed_slot: Integers
    place: Integers
    """By cell from here on: where its prediction is, in the flattened rows."""
    n: Reals
    observed: Reals
    sign: Reals
    """1 for a bin, −1 for a Dirichlet-multinomial row's own term, and 0 for padding."""
    predicted: Reals
    d_predicted: Reals
    shape: Reals
    """With `product`, room for each likelihood's own use."""
    product: Reals


@formula
def _set_cell(cells: Cells, c: int, n: float, observed: float, sign: float) -> None:
    cells.n[c], cells.observed[c], cells.sign[c], cells.predicted[c] = n, observed, sign, 1.0


@formula
def _prepare_robust(cells: Cells, series: int) -> None:
    """Keeps 1/E in `shape`, and Σ ½·ln E, with E = o·(1 − o) + 0.1/bins."""
    summed = spread(0.0)
    for c in lanes(cells.cell_range[series, 2], cells.cell_range[series, 0]):
        variance = cells.observed[c] * (1.0 - cells.observed[c]) + 0.1 / cells.n_bins[series]
        cells.shape[c] = 1.0 / variance
        summed = fma(cells.sign[c], log(variance), summed)
    cells.constant[series] = 0.5 * total(summed)


@kernel
def prepare_cells(cells: Cells, compositions: Compositions, vector: Vector) -> None:
    """An empty bin adds nothing to a Dirichlet-multinomial, and a row's own term has the form of a full bin."""
    for row in range(len(compositions.d_predicted)):
        fill(compositions.d_predicted[row], 0.0)
    c = 0
    for series in range(len(cells.form)):
        is_dirichlet = cells.form[series] == DIRICHLET_MULTINOMIAL
        cells.cell_range[series, 0] = c
        for row in range(cells.row_range[series, 0], cells.row_range[series, 1]):
            n = vector.value[cells.n_slot[row]]
            for b in range(cells.n_bins[series] if n > 0 and n >= cells.min_sample_size[series] else 0):
                observed = vector.value[cells.observed_slot[row] + b]
                if observed > 0 or not is_dirichlet:
                    cells.place[c] = row * compositions.predicted.shape[1] + cells.first_bin[series] + b
                    _set_cell(cells, c, n, observed, 1.0)
                    c += 1
        cells.cell_range[series, 1] = c
        for row in range(cells.row_range[series, 0], cells.row_range[series, 1]):
            n = vector.value[cells.n_slot[row]]
            if is_dirichlet and n > 0 and n >= cells.min_sample_size[series]:
                _set_cell(cells, c, n, 1.0, -1.0)
                c += 1
        while c % WIDTH:
            _set_cell(cells, c, 1.0, 1.0, 0.0)
            c += 1
        cells.cell_range[series, 2] = c
        if cells.form[series] == ROBUST_MULTINOMIAL:
            _prepare_robust(cells, series)


@formula
def _dirichlet_multinomial(
    cells: Cells, start: int, stop: int, theta: float, epsilon: float
) -> tuple[float, float]:
    """Σ lnΓ(β·p + ε) − lnΓ(n·o + β·p + ε), with β = n·θ; and its derivative in ln θ.

    Short loops let the processor work on several cells at once.
    """
    summed = d_log_theta = spread(0.0)
    factor = spread(1.0)
    for c in lanes(stop, start):
        cells.shape[c] = shape = fma(
            cells.n[c] * theta, cells.predicted[c], where(cells.sign[c] > 0, epsilon, 0.0)
        )
        stirling, cells.product[c], cells.d_predicted[c] = log_gamma(shape)
        summed = fma(cells.sign[c], stirling, summed)
    for c in lanes(stop, start):
        stirling, product, digamma = log_gamma(fma(cells.n[c], cells.observed[c], cells.shape[c]))
        summed -= cells.sign[c] * stirling
        cells.product[c] = product / cells.product[c]
        cells.d_predicted[c] = (cells.d_predicted[c] - digamma) * cells.n[c] * theta
    for c in lanes(stop, start):
        sign, ratio = cells.sign[c], cells.product[c]
        whole, factor = split_log(factor * where(sign > 0, ratio, where(sign < 0, 1.0 / ratio, 1.0)))
        summed += whole
        d_log_theta = fma(sign * cells.d_predicted[c], cells.predicted[c], d_log_theta)
    return total(summed + log(factor)), total(d_log_theta)


@formula
def _multinomial(cells: Cells, start: int, stop: int, data_weight: float, epsilon: float) -> float:
    """Σ −n·(o + ε)·ln((p + ε)/(o + ε))"""
    summed = spread(0.0)
    for c in lanes(stop, start):
        n, observed = cells.n[c] * data_weight, cells.observed[c] + epsilon
        ratio = observed / (cells.predicted[c] + epsilon)
        summed = fma(cells.sign[c] * n * observed, log(ratio), summed)
        cells.d_predicted[c] = -n * ratio
    return total(summed)


@formula
def _robust_multinomial(cells: Cells, start: int, stop: int, data_weight: float, epsilon: float) -> float:
    """Σ −ln(ε + exp(−n·(o − p)²/(2·E)))"""
    summed, factor = spread(0.0), spread(1.0)
    for c in lanes(stop, start):
        miss = cells.predicted[c] - cells.observed[c]
        cells.d_predicted[c] = pull = cells.n[c] * data_weight * cells.shape[c] * miss
        cells.product[c] = exp(-0.5 * pull * miss)
    for c in lanes(stop, start):
        chance = cells.product[c] + epsilon
        cells.d_predicted[c] *= cells.product[c] / chance
        whole, factor = split_log(factor * where(cells.sign[c] > 0, chance, 1.0))
        summed += whole
    return -total(summed + log(factor))


@kernel
def composition_likelihood(cells: Cells, compositions: Compositions, vector: Vector, terms: Terms) -> None:
    predicted, d_predicted = compositions.predicted.flat, compositions.d_predicted.flat
    epsilon = max(cells.epsilon, _SMALLEST_EPSILON)
    for series in range(len(cells.form)):
        start, bins_stop, stop = (
            cells.cell_range[series, 0],
            cells.cell_range[series, 1],
            cells.cell_range[series, 2],
        )
        form, term = cells.form[series], cells.term[series]
        for cell in range(start, bins_stop):
            cells.predicted[cell] = predicted[cells.place[cell]]

        d_log_theta, data_weight = 0.0, vector.value[cells.data_weight_slot[series]]
        if form == DIRICHLET_MULTINOMIAL:
            theta = math.exp(vector.value[cells.log_theta_slot[series]])
            terms.value[term], d_log_theta = _dirichlet_multinomial(cells, start, stop, theta, epsilon)
        elif form == MULTINOMIAL:
            terms.value[term] = _multinomial(cells, start, stop, data_weight, epsilon)
        else:
            terms.value[term] = cells.constant[series] + _robust_multinomial(
                cells, start, stop, data_weight, epsilon
            )

        weight = multiplier(terms, vector, term)
        if weight > 0:
            vector.adjoint[cells.log_theta_slot[series]] += weight * d_log_theta
            for cell in range(start, bins_stop):
                d_predicted[cells.place[cell]] = weight * cells.d_predicted[cell]
