"""The production kernels against numerical integration and finite differences."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mcbe._models.production.plan import ProductionPlan
from mcbe_model.production.dynamics import fish, solve_f
from mcbe_model.production.objective import objective
from mcbe_model.production.state import SHORTFALL, prepare
from tests.models.production.support import integrated, simulated

pytestmark = pytest.mark.kernels
SHARES, RATES = st.floats(1e-3, 2), st.floats(1e-3, 3)


@given(SHARES, RATES, st.floats(0, 8))
def test_a_year_follows_the_differential_equation(share, r, f):
    mean, last, *_ = fish(1000 * share, r, 1000, f)
    np.testing.assert_allclose([last, mean], integrated(1000 * share, r, 1000, f), rtol=1e-8)


@pytest.mark.parametrize("gap", [0, 1e-14, -1e-9, 0.0099, 0.0101])
def test_f_at_or_near_r(gap):
    mean, last, _, _, growth_slope = fish(400, 0.3, 1000, 0.3 + gap)
    np.testing.assert_allclose([last, mean], integrated(400, 0.3, 1000, 0.3 + gap), rtol=1e-10)
    times = (np.arange(10_000) + 0.5) / 10_000
    assert growth_slope == pytest.approx(np.average(times, weights=np.exp(-gap * times)), rel=1e-9)


@given(SHARES, RATES, st.floats(0, 1))
def test_f_is_recovered_from_its_catch(share, r, f):
    catch = f * fish(share, r, 1, f)[0]
    assert solve_f(share, r, 1, catch, 8) == (pytest.approx(f, rel=1e-11), False)


def test_of_two_fs_with_one_catch_the_lower_is_taken_and_a_catch_beyond_the_peak_is_capped():
    fs = np.linspace(0, 8, 801)
    catches = np.array([f * fish(0.01, 1, 1, f)[0] for f in fs])
    f, is_capped = solve_f(0.01, 1, 1, catches[-1], 8)
    assert not is_capped
    assert f < fs[catches.argmax()] < 8
    assert solve_f(0.01, 1, 1, 1.001 * catches.max(), 8) == (8, True)
    assert solve_f(0.01, 1, 1, catches[60], 0.5) == (0.5, True)
    assert solve_f(0.01, 1, 1, catches[49], 0.5) == (pytest.approx(0.49), False)


@pytest.mark.parametrize("form", ["least_squares", "least_absolute_values"])
@pytest.mark.parametrize(
    ("stock", "is_capped"), [((110, 800, 0.7), False), ((150, 700, 1.4), False), ((70, 600, 0.8), True)]
)
def test_the_gradient_matches_finite_differences(form, stock, is_capped):
    edits = {
        "production": {"objective": form, "b1_penalty": 2, "max_f": 0.8},
        "indices": {"start": {"multiplier": 0.3}, "end": {"q": "indices.mean.q"}},
    }
    plan = ProductionPlan(simulated(edits, noise=0.2))
    model, _ = plan.workspace()
    prepare(model, plan.inputs.values)
    model.smoothing[0] = 0.05
    x, gradient, spare = plan.searched(np.array([*stock, 0.01, 0.1])), np.zeros(5), np.zeros(5)
    objective(model, x, gradient)
    assert (model.terms[SHORTFALL] > 0) == is_capped
    differences = [
        (objective(model, x + step, spare) - objective(model, x - step, spare)) / 2e-6
        for step in 1e-6 * np.eye(5)
    ]
    np.testing.assert_allclose(gradient, differences, rtol=1e-6, atol=1e-6)
