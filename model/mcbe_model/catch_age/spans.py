"""Products of a curve with the rows of a table by year and age, over spans of years that share the curve.

Each year of a span has one item, such as a fleet's F or a catch. A span is a row of four numbers: the curve, the first
row of the table, the first item, and how many years follow.
"""

from collections.abc import Iterable

import numpy as np

from mcbe_model.compiled.jit import formula, kernel
from mcbe_model.compiled.lanes import WIDTH, Lanes, evens, fma, lanes, odds, spread, total
from mcbe_model.compiled.struct import Integers2, Reals, Reals2
from mcbe_model.curves.program import Curves


def as_spans(years: Iterable[tuple[int, int, int]]) -> Integers2:
    """The spans that cover these years, each given as its curve, its row and its item."""
    spans: list[list[int]] = []
    for curve, row, item in years:
        if spans and spans[-1][:3] == [curve, row - spans[-1][3], item - spans[-1][3]]:
            spans[-1][3] += 1
        else:
            spans.append([curve, row, item, 1])
    return np.array(spans, dtype=np.int64).reshape(-1, 4)


@formula
def _pair_sums(x: Lanes, y: Lanes) -> Lanes:
    return evens(x, y) + odds(x, y)


@formula
def _four_sums(table: Reals2, first: int, curves: Curves, curve: int) -> Lanes:
    """Partial sums of table·curve for four rows, in two lanes each."""
    p = q = r = s = spread(0.0)
    for a in lanes(curves.n_ages):
        value = curves.value[curve, a]
        p, q = fma(table[first, a], value, p), fma(table[first + 1, a], value, q)
        r, s = fma(table[first + 2, a], value, r), fma(table[first + 3, a], value, s)
    return _pair_sums(_pair_sums(p, q), _pair_sums(r, s))


@kernel
def sum_over_ages(spans: Integers2, table: Reals2, curves: Curves, items: Reals) -> None:
    """Adds Σ table·curve over the ages to each item. Eight sums at a time share the work of adding up their lanes."""
    for span in range(len(spans)):
        curve, first, length = spans[span, 0], spans[span, 2], spans[span, 3]
        row, in_eights = spans[span, 1], length - length % WIDTH
        for i in lanes(first + in_eights, first):
            items[i] += _pair_sums(
                _four_sums(table, row, curves, curve), _four_sums(table, row + 4, curves, curve)
            )
            row += WIDTH
        for item in range(first + in_eights, first + length):
            summed = spread(0.0)
            for a in lanes(curves.n_ages):
                summed = fma(table[row, a], curves.value[curve, a], summed)
            items[item] += total(summed)
            row += 1


@kernel
def add_to_table(spans: Integers2, table: Reals2, curves: Curves, items: Reals) -> None:
    """Adds item·curve to each year's row of the table."""
    for span in range(len(spans)):
        curve, row, item = spans[span, 0], spans[span, 1], spans[span, 2]
        for a in lanes(curves.n_ages):
            value = curves.value[curve, a]
            for y in range(spans[span, 3]):
                table[row + y, a] = fma(items[item + y], value, table[row + y, a])


@kernel
def add_to_curves(spans: Integers2, table: Reals2, curves: Curves, items: Reals) -> None:
    """Adds item·table to the adjoint of each year's curve."""
    for span in range(len(spans)):
        curve, row, item = spans[span, 0], spans[span, 1], spans[span, 2]
        for a in lanes(curves.n_ages if curves.is_estimated[curve] else 0):
            odd, even = curves.adjoint[curve, a], spread(0.0)
            for y in range(spans[span, 3]):
                odd, even = even, fma(items[item + y], table[row + y, a], odd)
            curves.adjoint[curve, a] = odd + even


@kernel
def sum_over_ages_adjoint(
    spans: Integers2, table: Reals2, d_table: Reals2, curves: Curves, d_items: Reals
) -> None:
    """The adjoint of `sum_over_ages`: `add_to_table` and `add_to_curves` in one pass."""
    for span in range(len(spans)):
        curve, row, item = spans[span, 0], spans[span, 1], spans[span, 2]
        for a in lanes(curves.n_ages):
            value, odd, even = curves.value[curve, a], curves.adjoint[curve, a], spread(0.0)
            for y in range(spans[span, 3]):
                d_item = d_items[item + y]
                odd, even = even, fma(d_item, table[row + y, a], odd)
                d_table[row + y, a] = fma(d_item, value, d_table[row + y, a])
            curves.adjoint[curve, a] = odd + even
