"""The one source of random recruits: for projections, the coverage test and the spawner-recruit bootstrap.

As in the likelihood, a log deviation from the curve is ρ times the last one, plus normal noise of mean 0 and standard
deviation σ.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mcbe._models.protocol import Floats

_NO_SPREAD = 1e-12
"""A variance below this is that of deviations which were never estimated."""


def deviations(normals: Floats, sigma: Floats | float, autocorrelation: Floats | float) -> Floats:
    """Log deviations, by year along the first axis, from standard normal numbers. The one before the first is 0."""
    series = normals * sigma
    for year in range(1, len(series)):
        series[year] += series[year - 1] * autocorrelation
    return series


def variances(sigma: Floats | float, autocorrelation: Floats, years: NDArray[np.int64]) -> Floats:
    """The variance of a deviation so many years after a known one, σ²·(1 + ρ² + ρ⁴ + …), by year and trial."""
    if not autocorrelation.any():
        return np.square(sigma) * np.ones((len(years), len(autocorrelation)))
    terms = autocorrelation ** (2 * np.arange(years[-1])[:, None])
    return np.square(sigma) * np.cumsum(terms, axis=0)[years - 1]


@dataclass(frozen=True)
class FutureRecruits:
    """How each trial's recruits will scatter around the expected ones, which are the curve times its bias correction.

    A fit centres its log recruits on the curve itself, whatever bias correction its benchmarks use. So the fit's own
    noise takes the place of that correction. Other noise takes its place in proportion to its variance: with none,
    the stock settles on its benchmarks, and under the usual correction of exp(σ²/2) the mean stays as it is.
    """

    sigma: Floats
    autocorrelation: Floats
    own_sigma: Floats
    """The fit's, like the next."""
    own_autocorrelation: Floats
    log_bias: Floats
    """The log of the bias correction; NaN where the expected recruits are a mean, which noise leaves alone."""
    last_deviation: Floats
    years_since: int
    """The years from the last deviation to the first projected year."""

    def _shifts(self, rows: NDArray[np.int64], years: NDArray[np.int64]) -> tuple[Floats, Floats]:
        """The variance of each year's deviation, and what is taken off it."""
        variance = variances(self.sigma[rows], self.autocorrelation[rows], years)
        own = variances(self.own_sigma[rows], self.own_autocorrelation[rows], years)
        is_centred = (own > _NO_SPREAD) & ~np.isnan(self.log_bias[rows])
        shift = self.log_bias[rows] * variance / np.maximum(own, _NO_SPREAD)
        return variance, np.where(is_centred, shift, variance / 2)

    def factors(self, rows: NDArray[np.int64], n_years: int, normals: Floats | None) -> Floats:
        """Recruits over the expected ones, by year and replicate. They go on from the last estimated deviation."""
        rho, years = self.autocorrelation[rows], self.years_since + np.arange(n_years)
        carried = rho ** years[:, None] * self.last_deviation[rows] if rho.any() else 0.0
        if normals is None:
            return np.exp(carried + np.zeros((n_years, len(rows))))
        noise = normals.copy()
        noise[0] *= np.sqrt(variances(1.0, rho, years[:1])[0])  # It holds the unseen years' noise too.
        return np.exp(carried + deviations(noise, self.sigma[rows], rho) - self._shifts(rows, years)[1])

    def mean_factor(self, years_ahead: int) -> Floats:
        """Each trial's mean recruits over the expected ones, once its last deviation is long past."""
        variance, shift = self._shifts(np.arange(len(self.sigma)), np.array([years_ahead]))
        return np.exp(variance / 2 - shift)[0]
