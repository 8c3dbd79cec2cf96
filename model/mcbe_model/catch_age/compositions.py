"""Predicted age and length compositions."""

from mcbe_model.catch_age.exposure import Exposure
from mcbe_model.catch_age.keys import Keys
from mcbe_model.compiled.jit import formula, kernel
from mcbe_model.compiled.lanes import Lanes, fma, lanes, spread, total
from mcbe_model.compiled.struct import Integers, Reals, Reals2, Struct
from mcbe_model.curves.program import Curves

TOGETHER = 4
"""This many samples pass through a key at a time, so that each part of it is read once for them all."""


class Compositions(Struct):
    """The predicted compositions. A row is one observed composition: one year's sample, or several pooled."""

    of_key: Integers
    """Where each key's samples begin; they are padded with samples of no share. Those without a key follow."""
    row: Integers
    """The row that each sample predicts. The arrays down to `per_fish` are also by sample."""
    row_at_age: Integers
    """Where its proportions at age go: to its row, or with a key to a spare one of its own."""
    is_pooled: Integers
    """1 if an earlier sample has begun its row."""
    pool_share: Reals
    exposed_row: Integers
    curve: Integers
    last_bin: Integers
    """The age that older ones are added to."""
    selected: Reals
    per_fish: Reals
    """The pool's share over the number of fish selected."""
    is_older: Reals2
    """By age, 1 at the ages after it."""
    predicted: Reals2
    """The predicted shares, by row and bin. Nothing reads what lies past a row's last bin."""
    d_predicted: Reals2
    """0 but in the bins that count in this trial."""


@formula
def _four_products(
    factors: Reals2, rows: tuple[int, int, int, int], table: Reals2, length: int, column: int
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Σ factors[row, k]·table[k, column], for each of the rows."""
    p = q = r = s = spread(0.0)
    for k in range(length):
        x = table[k, column]
        p, q = fma(factors[rows[0], k], x, p), fma(factors[rows[1], k], x, q)
        r, s = fma(factors[rows[2], k], x, r), fma(factors[rows[3], k], x, s)
    return p, q, r, s


@formula
def _pool(predicted: Reals2, row: int, bins: int, shares: Lanes, adds: bool) -> None:
    """Sets the shares of these bins, or adds them to those of the years that are pooled with this one."""
    predicted[row, bins] = predicted[row, bins] + shares if adds else shares


@formula
def _through_key(compositions: Compositions, keys: Keys, n_ages: int, key: int) -> None:
    """Turns shares at age into shares by bin: p[bin] = Σ p[age]·key[age, bin]."""
    predicted, row, is_pooled = compositions.predicted, compositions.row, compositions.is_pooled
    for s in range(compositions.of_key[key], compositions.of_key[key + 1], TOGETHER):
        first = compositions.row_at_age[s]
        for b in lanes(keys.n_bins[key]):
            rows = first, first + 1, first + 2, first + 3
            shares = _four_products(predicted, rows, keys.share[key], n_ages, b)
            _pool(predicted, row[s], b, shares[0], is_pooled[s] != 0)
            _pool(predicted, row[s + 1], b, shares[1], is_pooled[s + 1] != 0)
            _pool(predicted, row[s + 2], b, shares[2], is_pooled[s + 2] != 0)
            _pool(predicted, row[s + 3], b, shares[3], is_pooled[s + 3] != 0)


@formula
def _through_key_adjoint(compositions: Compositions, keys: Keys, n_ages: int, key: int) -> None:
    row, d = compositions.row, compositions.d_predicted
    start, stop = compositions.of_key[key], compositions.of_key[key + 1]
    for s in range(start, stop, TOGETHER):
        first, rows = compositions.row_at_age[s], (row[s], row[s + 1], row[s + 2], row[s + 3])
        for a in lanes(n_ages):
            d_at_age = _four_products(d, rows, keys.by_bin[key], keys.n_bins[key], a)
            d[first, a], d[first + 1, a], d[first + 2, a], d[first + 3, a] = d_at_age
    for b in range(0, keys.n_bins[key] if keys.is_estimated[key] else 0, TOGETHER):
        for a in lanes(n_ages):
            p = q = r = t = spread(0.0)
            for s in range(start, stop):
                x = compositions.predicted[compositions.row_at_age[start] + s - start, a]
                p, q = fma(d[row[s], b], x, p), fma(d[row[s], b + 1], x, q)
                r, t = fma(d[row[s], b + 2], x, r), fma(d[row[s], b + 3], x, t)
            keys.d_by_bin[key, b, a], keys.d_by_bin[key, b + 1, a] = p, q
            keys.d_by_bin[key, b + 2, a], keys.d_by_bin[key, b + 3, a] = r, t


@kernel
def predict_compositions(compositions: Compositions, keys: Keys, exposure: Exposure, curves: Curves) -> None:
    """Fills each composition's predicted shares: p[age] = N·s / Σ N·s, then through its key if it has one.

    N is the exposed numbers, and s the selectivity.
    """
    predicted, numbers, n_ages = compositions.predicted, exposure.numbers, curves.n_ages
    for s in range(len(compositions.row)):
        place, curve, selected = compositions.exposed_row[s], compositions.curve[s], spread(0.0)
        for a in lanes(n_ages):
            selected = fma(numbers[place, a], curves.value[curve, a], selected)
        compositions.selected[s] = total(selected)
    for s in lanes(len(compositions.row)):
        compositions.per_fish[s] = compositions.pool_share[s] / compositions.selected[s]
    for s in range(len(compositions.row)):
        place, curve, row = compositions.exposed_row[s], compositions.curve[s], compositions.row_at_age[s]
        last, per_fish, older = compositions.last_bin[s], compositions.per_fish[s], spread(0.0)
        adds = compositions.is_pooled[s] != 0 and row == compositions.row[s]
        for a in lanes(n_ages):
            at_age = numbers[place, a] * curves.value[curve, a] * per_fish
            _pool(predicted, row, a, at_age, adds)
            older = fma(at_age, compositions.is_older[last, a], older)
        if last < n_ages - 1:
            predicted[row, last] += total(older)
    for key in range(len(keys.n_bins)):
        _through_key(compositions, keys, n_ages, key)


@kernel
def compositions_adjoint(compositions: Compositions, keys: Keys, exposure: Exposure, curves: Curves) -> None:
    d_predicted, numbers, n_ages = compositions.d_predicted, exposure.numbers, curves.n_ages
    for key in range(len(keys.n_bins)):
        _through_key_adjoint(compositions, keys, n_ages, key)
    for s in range(len(compositions.row)):
        place, curve, row = compositions.exposed_row[s], compositions.curve[s], compositions.row_at_age[s]
        last, per_fish, weighted = compositions.last_bin[s], compositions.per_fish[s], spread(0.0)
        d_last, per_selected = d_predicted[row, last], 1.0 / compositions.selected[s]
        for a in lanes(n_ages):
            d_at_age = fma(compositions.is_older[last, a], d_last, d_predicted[row, a])
            weighted = fma(d_at_age, numbers[place, a] * curves.value[curve, a], weighted)
        d_mean = total(weighted) * per_selected
        for a in lanes(n_ages):
            d_fish = (fma(compositions.is_older[last, a], d_last, d_predicted[row, a]) - d_mean) * per_fish
            exposure.d_numbers[place, a] = fma(d_fish, curves.value[curve, a], exposure.d_numbers[place, a])
            curves.adjoint[curve, a] = fma(d_fish, numbers[place, a], curves.adjoint[curve, a])
