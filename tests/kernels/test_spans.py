"""Products over spans of years, against numpy's for each year alone."""

import numba
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mcbe_model.catch_age.spans import (
    add_to_curves,
    add_to_table,
    as_spans,
    sum_over_ages,
    sum_over_ages_adjoint,
)
from mcbe_model.compiled.jit import OPTIONS
from mcbe_model.compiled.lanes import padded
from mcbe_model.curves.builder import Builder


@numba.njit(**OPTIONS)
def products(spans, curves, table, items, sums, added, fused):
    sum_over_ages(spans, table, curves, sums)
    if fused:
        sum_over_ages_adjoint(spans, table, added, curves, items)
    else:
        add_to_table(spans, added, curves, items)
        add_to_curves(spans, table, curves, items)


@given(
    st.integers(2, 26),
    st.lists(
        st.tuples(st.integers(0, 2), st.integers(0, 9), st.integers(0, 2), st.integers(1, 20)), max_size=5
    ),
    st.booleans(),
)
def test_spans_of_any_length_give_the_sums_of_their_years(n_ages, stretches, fused):
    """A step of 0 between items pools two years in one, and a step of 2 leaves one out."""
    years, item = [], 0
    for curve, row, step, length in stretches:
        years += [(curve + 1, row + y, item + step + y) for y in range(length)]
        item = years[-1][2]
    builder, random = Builder(range(n_ages), [], []), np.random.default_rng(1)
    for _ in range(3):
        builder.table(builder.add_slots([0.0] * n_ages, estimated=True))
    curves = builder.finish()[1]
    curves.value[:] = random.normal(size=curves.value.shape)
    table, items = random.normal(size=(30, padded(n_ages))), random.normal(size=item + 1)
    results = np.zeros_like(items), np.zeros_like(table), curves.adjoint
    sums, added, adjoint = (np.zeros_like(array) for array in results)

    products(as_spans(years), curves, table, items, *results[:2], fused)
    for curve, row, i in years:
        sums[i] += table[row] @ curves.value[curve]
        added[row] += items[i] * curves.value[curve]
        adjoint[curve] += items[i] * table[row]
    for ours, expected in zip(results, (sums, added, adjoint), strict=True):
        np.testing.assert_allclose(ours, expected, atol=1e-12)
