"""The sampler on targets whose answers are known. Each draw is the end of its own short chain, as in a run."""

import numba
import numpy as np
import pytest
from scipy import stats

from mcbe._models.posterior import Posterior
from mcbe_model.compiled.jit import OPTIONS
from mcbe_model.compiled.struct import Reals, Reals2, Struct
from mcbe_model.optimiser.search import new_search

DRAWS = 4000
LEVELS = np.array([0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99])


class Density(Struct):
    """exp(−½·(x − mean)ᵀ·precision·(x − mean)) · Π x^power, and nothing beyond a wall in the first x."""

    mean: Reals
    precision: Reals2
    power: Reals
    wall: float


@numba.njit(**OPTIONS)
def misfit(density, x, gradient):
    value = 0.0
    for i in range(len(density.mean)):
        gradient[i] = 0.0
        for j in range(len(density.mean)):
            gradient[i] += density.precision[i, j] * (x[j] - density.mean[j])
        value += 0.5 * gradient[i] * (x[i] - density.mean[i])
        if density.power[i]:
            value -= density.power[i] * np.log(x[i])
            gradient[i] -= density.power[i] / x[i]
    return value if x[0] < density.wall else np.nan


class Known(Posterior):
    take_up = record = results = None


def chains(mean, precision, lower, upper, optimum, power=None, wall=np.inf, count=DRAWS):
    density = Density(mean=mean, precision=precision, power=power or np.zeros(len(mean)), wall=wall)
    posterior = Known(new_search(misfit, density, optimum, lower, upper, np.ones(len(mean))), 0.85)
    assert posterior._centre_on(optimum)
    random = np.random.default_rng(1)
    found = [posterior.chain(0.5, 8, random.random((16, posterior.n_uniforms))) for _ in range(count)]
    return np.array([chain.points[-1] for chain in found]), np.mean([chain.diverged[8:] for chain in found])


def assert_drawn_from(sample, distribution):
    """Within four Monte Carlo errors."""
    n, (mean, variance, kurtosis) = len(sample), distribution.stats("mvk")
    assert sample.mean() == pytest.approx(mean, abs=4 * np.sqrt(variance / n))
    assert sample.var() == pytest.approx(variance, rel=4 * np.sqrt((kurtosis + 2) / n))
    below = (sample[:, None] < distribution.ppf(LEVELS)).mean(axis=0)
    assert (abs(below - LEVELS) < 4 * np.sqrt(LEVELS * (1 - LEVELS) / n)).all()


def test_a_correlated_normal_with_scales_far_apart():
    n = 11
    sd, mean = np.logspace(-3, 3, n), np.linspace(-5, 5, n)
    covariance = 0.95 ** abs(np.subtract.outer(range(n), range(n))) * np.outer(sd, sd)
    ends, diverged = chains(mean, np.linalg.inv(covariance), mean - 20 * sd, mean + 50 * sd, mean)
    for i in range(n):
        assert_drawn_from(ends[:, i], stats.norm(mean[i], sd[i]))
    whitened = np.linalg.solve(np.linalg.cholesky(covariance), (ends - mean).T)
    assert_drawn_from((whitened**2).sum(axis=0), stats.chi2(n))
    assert diverged == 0


def test_skewed_and_flat_targets_whose_optima_lie_on_their_bounds():
    ends, _ = chains(
        mean=[-1, 0, 0, 0],
        precision=np.diag([1.0, 0, 0, 1]),
        power=[0, 3, 0, 0.5],
        lower=[0, 0, -2, 0],
        upper=[3, 1, 5, 50],
        optimum=[0, 1, 4.9, 0.5**0.5],
    )
    known = [stats.truncnorm(1, 4, loc=-1), stats.beta(4, 1), stats.uniform(-2, 7), stats.chi(1.5)]
    for sample, distribution in zip(ends.T, known, strict=True):
        assert_drawn_from(sample, distribution)


def test_a_wall_is_never_crossed_and_counts_as_a_divergence():
    ends, diverged = chains([0, 0], np.eye(2), [-30, -30], [30, 30], [0, 0], wall=1, count=1000)
    assert_drawn_from(ends[:, 0], stats.truncnorm(-30, 1))
    assert ends[:, 0].max() < 1 and diverged > 0.1
