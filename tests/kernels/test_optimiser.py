"""The optimiser on problems whose answers are known."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from mcbe_model.compiled.jit import OPTIONS
from mcbe_model.compiled.struct import Reals, Reals2, Struct
from mcbe_model.optimiser.corners import evaluate_optimum
from mcbe_model.optimiser.definiteness import is_positive_definite
from mcbe_model.optimiser.hessian import hessian
from mcbe_model.optimiser.minimise import minimise_in_phases
from mcbe_model.optimiser.search import evaluate, largest_gradient, new_search


class Squares(Struct):
    """½·Σ sign·(A·x − b)²"""

    a: Reals2
    b: Reals
    sign: Reals


@numba.njit(**OPTIONS)
def squares(problem, x, gradient):
    value = 0.0
    for j in range(problem.a.shape[1]):
        gradient[j] = 0.0
    for i in range(len(problem.b)):
        residual = -problem.b[i]
        for j in range(problem.a.shape[1]):
            residual += problem.a[i, j] * x[j]
        value += 0.5 * problem.sign[i] * residual * residual
        for j in range(problem.a.shape[1]):
            gradient[j] += problem.sign[i] * residual * problem.a[i, j]
    return value


class Valley(Struct):
    wall: float


@numba.njit(**OPTIONS)
def rosenbrock(valley, x, gradient):
    gradient[0] = -400 * x[0] * (x[1] - x[0] ** 2) - 2 * (1 - x[0])
    gradient[1] = 200 * (x[1] - x[0] ** 2)
    return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2 if x[0] < valley.wall else np.nan


def search_for(a, b, sign=1.0, phase=1):
    n = a.shape[1]
    problem = Squares(a=a, b=b, sign=sign * np.ones(len(b)))
    return new_search(squares, problem, np.zeros(n), np.full(n, -1.0), np.ones(n), np.ones(n) * phase)


@given(st.integers(0, 2**32), st.integers(1, 30))
def test_bounded_least_squares_match_scipy(seed, n):
    random = np.random.default_rng(seed)
    a, b = random.normal(size=(n + 3, n)) * random.lognormal(size=n), 3 * random.normal(size=n + 3)
    search = search_for(a, b, phase=random.integers(1, 4, n))
    minimise_in_phases(search, 1e-8)
    np.testing.assert_allclose(
        search.x[:n], optimize.lsq_linear(a, b, (-1, 1), "bvls", tol=1e-14).x, atol=1e-6
    )


@pytest.mark.parametrize(
    ("upper", "wall", "answer"), [(5, 9, (1, 1)), (0.5, 9, (0.5, 0.25)), (5, 1.01, (1, 1))]
)
def test_rosenbrock_with_a_bound_or_a_region_of_nan(upper, wall, answer):
    search = new_search(rosenbrock, Valley(wall=wall), [-1.2, 1], [-5, -5], [upper, 5], [1, 1])
    minimise_in_phases(search, 1e-9)
    np.testing.assert_allclose(search.x[:2], answer, atol=1e-7)


def test_a_start_that_is_not_finite_is_reported():
    search = new_search(rosenbrock, Valley(wall=-2), [-1.2, 1], [-5, -5], [5, 5], [1, 1])
    assert minimise_in_phases(search, 1e-9) == np.inf


@pytest.mark.parametrize(
    ("rows", "last_sign", "is_definite"), [(12, 1, True), (9, 1, False), (12, -50, False)]
)
def test_hessian_and_its_definiteness(rows, last_sign, is_definite):
    a, sign = np.random.default_rng(1).normal(size=(rows, 10)), np.append(np.ones(rows - 1), last_sign)
    search = search_for(a, np.zeros(rows), sign)
    search.estimated[:10] = 1
    evaluate(search, search.x, search.gradient)
    hessian(search, True)
    np.testing.assert_allclose(search.hessian[:, :10], a.T * sign @ a, atol=1e-8)
    assert is_positive_definite(search, np.ones(16)) == is_definite


@given(st.integers(0, 2**32), st.sampled_from([-1e-3, 0, 1e-4, 0.5]))
def test_one_flat_direction_among_many_is_found_and_a_clear_case_is_cheap(seed, smallest):
    """The preconditioner is that of a neighbouring problem, which has no flat direction."""
    random, n = np.random.default_rng(seed), 60
    a = random.normal(size=(n, n)) / 20 + np.diag(random.lognormal(size=n) + 1)
    search = search_for(a, np.zeros(n), np.append(random.uniform(0.5, 2, n - 1), smallest))
    search.estimated[:n], search.inverse[:, :n] = 1, np.linalg.inv(a.T @ a)
    evaluate(search, search.x, search.gradient)
    assert is_positive_definite(search, np.ones(64)) == (smallest > 0)
    assert smallest < 0.5 or search.evaluations[0] < n / 2


def test_nothing_that_one_fit_leaves_behind_reaches_the_next():
    random = np.random.default_rng(2)
    a, b = random.normal(size=(12, 10)), random.normal(size=12)
    fresh, used = search_for(a, b), search_for(a, b)
    for name in ("x", "gradient", "next_x", "next_gradient", "best_x", "direction", "scratch", "hessian", "factor",
                 "inverse", "preconditioner", "steps", "gradient_changes", "curvatures", "step_weights"):  # fmt: skip
        getattr(used, name)[...] = np.nan
    assert minimise_in_phases(used, 1e-8) == minimise_in_phases(fresh, 1e-8)
    np.testing.assert_array_equal(used.x, fresh.x)


class Crease(Struct):
    """½·|x − centre|² + steepness·|x₀ − x₁|"""

    centre: Reals
    steepness: float


@numba.njit(**OPTIONS)
def creased(problem, x, gradient):
    value = problem.steepness * abs(x[0] - x[1])
    for j in range(len(problem.centre)):
        gradient[j] = x[j] - problem.centre[j]
        value += 0.5 * gradient[j] ** 2
    slope = problem.steepness if x[0] > x[1] else -problem.steepness
    gradient[0] += slope
    gradient[1] -= slope
    return value


def crease_search(steepness):
    problem = Crease(centre=np.array([1.0, 2.0, -0.5]), steepness=steepness)
    return new_search(creased, problem, [3.0, -1.0, 0.0], np.full(3, -5.0), np.full(3, 5.0), np.ones(3))


@pytest.mark.parametrize(("steepness", "answer"), [(0.2, (1.2, 1.8)), (0.7, (1.5, 1.5)), (30, (1.5, 1.5))])
def test_an_optimum_on_a_corner_converges(steepness, answer):
    search = crease_search(steepness)
    minimise_in_phases(search, 1e-6)
    evaluate_optimum(search)
    np.testing.assert_allclose(search.x[:3], (*answer, -0.5), atol=1e-5)
    assert largest_gradient(search) < 1e-4


def test_a_corner_that_is_no_optimum_has_not_converged():
    search = crease_search(30)
    search.x[:3], search.estimated[:3] = (1.4, 1.4, -0.5), 1
    evaluate_optimum(search)
    assert largest_gradient(search) == pytest.approx(0.2, abs=1e-6)
