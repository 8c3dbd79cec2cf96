"""The multinomial sampler against scipy."""

import numpy as np
import pytest
from scipy import stats

from mcbe._models.resamplers import MultinomialResampler

pytestmark = pytest.mark.kernels


def counts(fish, proportions, uniforms):
    slots = np.arange(len(proportions))[None]
    values = np.full((len(uniforms), slots.size), np.nan)
    resampler = MultinomialResampler("", slots, np.array([proportions], float), np.array([fish], float))
    resampler.resample(np.ascontiguousarray(uniforms), values)
    return np.rint(values * fish).astype(int)


@pytest.mark.parametrize(
    ("fish", "p"),
    [(1, 0.5), (7, 0.3), (32, 0.5), (33, 0.5), (500, 0.02), (500, 0.4), (10**6, 1e-4), (10**9, 1e-7)],
)
def test_each_count_takes_its_binomial_share_of_the_uniform_numbers(fish, p):
    even = (np.arange(200_000)[:, None] + 0.5) / 200_000
    shares = np.bincount(counts(fish, [p, 1 - p], even)[:, 0]) / even.size
    np.testing.assert_allclose(
        shares, stats.binom.pmf(np.arange(shares.size), fish, p), atol=1.01 / even.size
    )


@pytest.mark.parametrize("fish", [1, 40, 10**9])
def test_the_extreme_uniform_numbers_leave_whole_samples_and_empty_bins_empty(fish):
    found = counts(fish, [0, 0.5, 1e-12, 0.5, 0], np.array([[2.0**-53] * 4, [1 - 2.0**-53] * 4]))
    assert (found >= 0).all()
    assert (found.sum(axis=1) == fish).all()
    assert not found[:, [0, 4]].any()


def test_whole_samples_have_multinomial_chances():
    proportions = [0.5, 0.1, 0.15, 0.25]
    found = counts(5, proportions, np.random.default_rng(1).random((200_000, 3)))
    samples, times = np.unique(found, axis=0, return_counts=True)
    expected = 200_000 * stats.multinomial.pmf(samples, 5, proportions)
    assert stats.chisquare(times, expected * times.sum() / expected.sum()).pvalue > 0.01
