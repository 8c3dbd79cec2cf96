"""Predicted age and length compositions."""

from mcbe_model.catch_age.exposure import Exposure
from mcbe_model.catch_age.keys import Keys
from mcbe_model.compiled.jit import formula, kernel
from mcbe_model.compiled.lanes import fma, lanes, spread, total
from mcbe_model.compiled.struct import Integers, Reals, Reals2, Struct
from mcbe_model.curves.program import Curves

NO_KEY = -1


class Compositions(Struct):
    """A row is one observed composition. It is predicted by one year's sample, or pools several."""

    row: Integers
    """By sample, like the arrays down to `selected`."""
    pool_share: Reals
    timing: Integers
    year: Integers
    curve: Integers
    key: Integers
    """NO_KEY where the bins are the ages themselves."""
    plus_group: Reals2
    """Without a key: 1 at the ages that are added to the last bin."""
    last_bin: Integers
    at_age: Reals2
    """The sample's proportions at age."""
    selected: Reals
    d_at_age: Reals
    predicted: Reals2
    """By row and bin. Nothing reads what lies past a row's last bin."""
    d_predicted: Reals2
    """0 but in the bins that count in this trial."""


@formula
def _spread_over_bins(compositions: Compositions, keys: Keys, n_ages: int, s: int) -> None:
    row, key, at_age = compositions.row[s], compositions.key[s], compositions.at_age
    if key == NO_KEY:
        older = spread(0.0)
        for a in lanes(n_ages):
            compositions.predicted[row, a] += compositions.pool_share[s] * at_age[s, a]
            older = fma(at_age[s, a], compositions.plus_group[s, a], older)
        compositions.predicted[row, compositions.last_bin[s]] += compositions.pool_share[s] * total(older)
        return
    for b in lanes(keys.n_bins[key]):
        odd = even = spread(0.0)
        for age in range(n_ages):
            odd, even = even, fma(at_age[s, age], keys.share[key, age, b], odd)
        compositions.predicted[row, b] += compositions.pool_share[s] * (odd + even)


@formula
def _spread_over_bins_adjoint(compositions: Compositions, keys: Keys, n_ages: int, s: int) -> None:
    """Leaves out the pool's share, which the caller applies to `d_at_age`."""
    row, key, d_predicted = compositions.row[s], compositions.key[s], compositions.d_predicted
    if key == NO_KEY:
        d_last = d_predicted[row, compositions.last_bin[s]]
        for a in lanes(n_ages):
            compositions.d_at_age[a] = fma(compositions.plus_group[s, a], d_last, d_predicted[row, a])
        return
    for a in lanes(n_ages):
        odd = even = spread(0.0)
        for place in range(keys.n_bins[key]):
            odd, even = even, fma(d_predicted[row, place], keys.share_by_bin[key, place, a], odd)
        compositions.d_at_age[a] = odd + even
    if key < len(keys.is_estimated) and keys.is_estimated[key]:
        for b in lanes(keys.n_bins[key]):
            d_bin = d_predicted[row, b] * compositions.pool_share[s]
            for age in range(n_ages):
                keys.d_share[key, age, b] = fma(d_bin, compositions.at_age[s, age], keys.d_share[key, age, b])


@kernel
def predict_compositions(compositions: Compositions, keys: Keys, exposure: Exposure, curves: Curves) -> None:
    for row in range(len(compositions.predicted)):
        for b in lanes(compositions.predicted.shape[1]):
            compositions.predicted[row, b] = 0.0
    for s in range(len(compositions.row)):
        timing, y, curve = compositions.timing[s], compositions.year[s], compositions.curve[s]
        selected = spread(0.0)
        for a in lanes(curves.n_ages):
            compositions.at_age[s, a] = numbers = exposure.numbers[timing, y, a] * curves.value[curve, a]
            selected += numbers
        compositions.selected[s] = total(selected)
    for s in range(len(compositions.row)):
        per_fish = 1.0 / compositions.selected[s]
        for a in lanes(curves.n_ages):
            compositions.at_age[s, a] *= per_fish
    for s in range(len(compositions.row)):
        _spread_over_bins(compositions, keys, curves.n_ages, s)


@kernel
def compositions_adjoint(compositions: Compositions, keys: Keys, exposure: Exposure, curves: Curves) -> None:
    for s in range(len(compositions.row)):
        _spread_over_bins_adjoint(compositions, keys, curves.n_ages, s)
        timing, y, curve = compositions.timing[s], compositions.year[s], compositions.curve[s]
        weighted = spread(0.0)
        for a in lanes(curves.n_ages):
            weighted = fma(compositions.d_at_age[a], compositions.at_age[s, a], weighted)
        d_mean, scale = total(weighted), compositions.pool_share[s] / compositions.selected[s]
        for a in lanes(curves.n_ages):
            d_numbers = (compositions.d_at_age[a] - d_mean) * scale
            exposure.d_numbers[timing, y, a] += d_numbers * curves.value[curve, a]
            curves.adjoint[curve, a] += d_numbers * exposure.numbers[timing, y, a]
