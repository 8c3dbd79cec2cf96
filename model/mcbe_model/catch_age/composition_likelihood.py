"""The three likelihoods of compositions, each with its adjoint."""

from mcbe_model.catch_age.compositions import Compositions
from mcbe_model.catch_age.terms import Terms, multiplier
from mcbe_model.compiled.jit import formula, kernel
from mcbe_model.compiled.lanes import WIDTH, first_few, fma, lanes, lanes_at, spread, total, where
from mcbe_model.compiled.special import exp, log, log_gamma, sum_of_logs
from mcbe_model.compiled.struct import Integers, Integers2, Reals, Struct
from mcbe_model.optimiser.linear_algebra import fill
from mcbe_model.vector import Vector

DIRICHLET_MULTINOMIAL, MULTINOMIAL, ROBUST_MULTINOMIAL = range(3)
FORMS = {
    "dirichlet_multinomial": DIRICHLET_MULTINOMIAL,
    "multinomial": MULTINOMIAL,
    "robust_multinomial": ROBUST_MULTINOMIAL,
}
SMALLEST_EPSILON = 1e-200
"""Stands in for an ε of 0, so that a prediction of 0 is costly and not infinite."""


class Cells(Struct):
    """The bins that count in a trial, packed series by series so that no lane is idle."""

    epsilon: float
    form: Integers
    """Each series' likelihood. The arrays down to `cell_range` are also by series."""
    term: Integers
    n_bins: Integers
    first_bin: Integers
    """Where the bins begin in a row of predictions."""
    log_theta_slot: Integers
    data_weight_slot: Integers
    min_sample_size: Reals
    constant: Reals
    theta: Reals
    row_range: Integers2
    stretch_range: Integers2
    cell_range: Integers2
    """The first cell, the end of the bins, and the end of all cells."""
    n_slot: Integers
    """The slot of each row's sample size. `observed_slot` is that of its first bin."""
    observed_slot: Integers
    stretches: Integers2
    """Up to eight neighbouring bins that count: the row, the first bin, its cell in the series, and how many."""
    n: Reals
    """Each cell's sample size, or 0 in the padding. The next two are also by cell."""
    observed: Reals
    """The observed share, in the form that the cell's likelihood needs. `fixed` is its other constant."""
    fixed: Reals
    predicted: Reals
    """The predicted share in each cell of the series at hand. The rest are also by these cells."""
    d_predicted: Reals
    kept: Reals
    """Room for a likelihood's own use."""


@formula
def _set_cell(cells: Cells, c: int, n: float, observed: float, fixed: float) -> None:
    cells.n[c], cells.observed[c], cells.fixed[c] = n, observed, fixed


@formula
def _prepare_robust(cells: Cells, series: int, data_weight: float) -> None:
    """Works out the robust multinomial's constants: n/E in `fixed`, and Σ ½·ln E, with E = o·(1 − o) + 0.1/bins."""
    summed = spread(0.0)
    for c in lanes(cells.cell_range[series, 2], cells.cell_range[series, 0]):
        variance = cells.observed[c] * (1.0 - cells.observed[c]) + 0.1 / cells.n_bins[series]
        cells.fixed[c] = cells.n[c] * data_weight / variance
        summed += where(cells.n[c] > 0.0, log(variance), 0.0)
    cells.constant[series] = 0.5 * total(summed)


@formula
def _add_row(cells: Cells, vector: Vector, series: int, row: int, c: int) -> int:
    """Packs one composition's bins into cells from `c` on, and returns the next free cell.

    An empty bin adds nothing to a Dirichlet-multinomial, and is left out.
    """
    is_dirichlet, n = cells.form[series] == DIRICHLET_MULTINOMIAL, vector.value[cells.n_slot[row]]
    k, length = cells.stretch_range[series, 1] - 1, 0
    for b in range(cells.n_bins[series] if n > 0 and n >= cells.min_sample_size[series] else 0):
        observed = vector.value[cells.observed_slot[row] + b]
        if is_dirichlet and not observed > 0:
            length = 0
            continue
        if length == 0:
            k += 1
            cells.stretches[k, 0], cells.stretches[k, 1] = row, cells.first_bin[series] + b
            cells.stretches[k, 2] = c - cells.cell_range[series, 0]
        cells.stretches[k, 3] = length + 1
        _set_cell(cells, c, n, n * observed + cells.epsilon if is_dirichlet else observed, cells.epsilon)
        c, length = c + 1, (length + 1) % WIDTH
    cells.stretch_range[series, 1] = k + 1
    return c


@kernel
def prepare_cells(cells: Cells, compositions: Compositions, vector: Vector) -> None:
    """Packs a trial's observed compositions into cells.

    A Dirichlet-multinomial row's own term has the form of a bin's, so it gets a cell too.
    """
    for row in range(len(compositions.d_predicted)):
        fill(compositions.d_predicted[row], 0.0)
    c = 0
    for series in range(len(cells.form)):
        is_dirichlet = cells.form[series] == DIRICHLET_MULTINOMIAL
        cells.cell_range[series, 0] = c
        first_stretch = cells.stretch_range[series - 1, 1] if series else 0
        cells.stretch_range[series, 0] = cells.stretch_range[series, 1] = first_stretch
        for row in range(cells.row_range[series, 0], cells.row_range[series, 1]):
            c = _add_row(cells, vector, series, row, c)
        cells.cell_range[series, 1] = c
        for row in range(cells.row_range[series, 0], cells.row_range[series, 1]):
            n = vector.value[cells.n_slot[row]]
            if is_dirichlet and n > 0 and n >= cells.min_sample_size[series]:
                _set_cell(cells, c, n, 0.0, n)
                c += 1
        while c % WIDTH:
            _set_cell(cells, c, 0.0, 1.0, 1.0)
            c += 1
        cells.cell_range[series, 2] = c
        if cells.form[series] == ROBUST_MULTINOMIAL:
            _prepare_robust(cells, series, vector.value[cells.data_weight_slot[series]])


@formula
def _dirichlet_multinomial(
    cells: Cells, n: Reals, observed: Reals, fixed: Reals, theta: float
) -> tuple[float, float]:
    """The Dirichlet-multinomial's negative log likelihood, and its derivative in ln θ.

    It is Σ lnΓ(β·p + fixed) − lnΓ(β·p + observed), with β = n·θ.

    For a bin those two are ε and n·o + ε. For a row's own term they are n and 0, and p is 1.
    Short loops let the processor work on several cells at once.
    """
    summed = d_log_theta = spread(0.0)
    for c in lanes(len(n)):
        stirling, _, cells.kept[c], cells.d_predicted[c] = log_gamma(
            fma(n[c] * theta, cells.predicted[c], fixed[c])
        )
        summed += stirling
    for c in lanes(len(n)):
        stirling, product, _, digamma = log_gamma(fma(n[c] * theta, cells.predicted[c], observed[c]))
        summed -= stirling
        cells.kept[c] *= product
        cells.d_predicted[c] = d_predicted = (cells.d_predicted[c] - digamma) * (n[c] * theta)
        d_log_theta = fma(d_predicted, cells.predicted[c], d_log_theta)
    return total(summed) + sum_of_logs(cells.kept, len(n)), total(d_log_theta)


@formula
def _multinomial(cells: Cells, n: Reals, observed: Reals, data_weight: float) -> float:
    """The multinomial's negative log likelihood, Σ −n·(o + ε)·ln((p + ε)/(o + ε)).

    n is the sample size, and o and p are the observed and predicted shares.
    """
    summed = spread(0.0)
    for c in lanes(len(n)):
        size, share = n[c] * data_weight, observed[c] + cells.epsilon
        ratio = share / (cells.predicted[c] + cells.epsilon)
        summed = fma(size * share, log(ratio), summed)
        cells.d_predicted[c] = -size * ratio
    return total(summed)


@formula
def _robust_multinomial(cells: Cells, n: Reals, observed: Reals, precision: Reals) -> float:
    """The robust multinomial's negative log likelihood, less its constant: Σ −ln(ε + exp(−n·(o − p)²/(2·E)))."""
    for c in lanes(len(n)):
        miss = cells.predicted[c] - observed[c]
        cells.d_predicted[c] = pull = precision[c] * miss
        cells.kept[c] = exp(-0.5 * pull * miss)
    for c in lanes(len(n)):
        chance = cells.kept[c] + cells.epsilon
        cells.d_predicted[c] *= cells.kept[c] / chance
        cells.kept[c] = where(n[c] > 0.0, chance, 1.0)
    return -sum_of_logs(cells.kept, len(n))


@kernel
def composition_likelihood(cells: Cells, compositions: Compositions, vector: Vector, terms: Terms) -> None:
    """Fills each composition series' term of the objective, and the adjoints of its predicted shares."""
    for series in range(len(cells.form)):
        cells.theta[series] = vector.value[cells.log_theta_slot[series]]
    for some in lanes(len(cells.form)):
        cells.theta[some] = exp(cells.theta[some])
    stretches = cells.stretches
    for series in range(len(cells.form)):
        start, stop = cells.cell_range[series, 0], cells.cell_range[series, 2]
        n, observed, fixed = cells.n[start:stop], cells.observed[start:stop], cells.fixed[start:stop]
        form, term, n_bins = cells.form[series], cells.term[series], cells.cell_range[series, 1] - start
        own_stretches = range(cells.stretch_range[series, 0], cells.stretch_range[series, 1])
        for k in own_stretches:  # What one takes beyond its own end, the next overwrites.
            bins = lanes_at(stretches[k, 1])
            cells.predicted[lanes_at(stretches[k, 2])] = compositions.predicted[stretches[k, 0], bins]
        for c in lanes(stop - start, n_bins):
            cells.predicted[c] = 1.0

        d_log_theta = 0.0
        if form == DIRICHLET_MULTINOMIAL:
            theta = cells.theta[series]
            terms.value[term], d_log_theta = _dirichlet_multinomial(cells, n, observed, fixed, theta)
        elif form == MULTINOMIAL:
            terms.value[term] = _multinomial(cells, n, observed, vector.value[cells.data_weight_slot[series]])
        else:
            terms.value[term] = cells.constant[series] + _robust_multinomial(cells, n, observed, fixed)

        weight = multiplier(terms, vector, term)
        if weight > 0:
            vector.adjoint[cells.log_theta_slot[series]] += weight * d_log_theta
            for k in own_stretches:
                d_bins = first_few(weight * cells.d_predicted[lanes_at(stretches[k, 2])], stretches[k, 3])
                compositions.d_predicted[stretches[k, 0], lanes_at(stretches[k, 1])] = d_bins
