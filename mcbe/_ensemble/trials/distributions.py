"""Turns uniform numbers into each distribution's values, by its quantile function."""

from functools import singledispatch

import numpy as np
from scipy import special

from mcbe._assessment.schema.ensemble import Beta, Integer, Lognormal, Normal, Truncated, Uniform
from mcbe._models.protocol import Floats


@singledispatch
def quantile(draw: Truncated, u: Floats) -> Floats:
    """The values below which lie the shares `u` of the distribution, after its truncation."""
    raise TypeError(f"{type(draw).__name__} has no quantile function")


@quantile.register
def _uniform(draw: Uniform, u: Floats) -> Floats:
    return _inside(draw.lower + u * (draw.upper - draw.lower), *draw.bounds)


@quantile.register
def _integer(draw: Integer, u: Floats) -> Floats:
    return draw.lower + np.floor(u * (draw.upper - draw.lower + 1))


@quantile.register
def _normal(draw: Normal, u: Floats) -> Floats:
    return _inside(_truncated_normal(u, draw.mean, draw.sd, *draw.bounds), *draw.bounds)


@quantile.register
def _lognormal(draw: Lognormal, u: Floats) -> Floats:
    return _inside(np.exp(_truncated_normal(u, *draw.on_log_scale)), *draw.bounds)


@quantile.register
def _beta(draw: Beta, u: Floats) -> Floats:
    lower, upper = draw.bounds
    tail, inverse = special.betainc, special.betaincinv
    if tail(draw.alpha, draw.beta, lower) > 0.5:  # Shares close to 1 have few digits.
        tail, inverse = special.betaincc, special.betainccinv
    first, last = tail(draw.alpha, draw.beta, [lower, upper])
    return _inside(inverse(draw.alpha, draw.beta, first + u * (last - first)), lower, upper)


def _truncated_normal(u: Floats, mean: float, sd: float, lower: float, upper: float) -> Floats:
    if lower > mean:  # Shares close to 1 have few digits.
        return -_truncated_normal(1 - u, -mean, sd, -upper, -lower)
    first, last = special.ndtr([(lower - mean) / sd, (upper - mean) / sd])
    return mean + sd * special.ndtri(_inside(first + u * (last - first), 0, 1))


def _inside(values: Floats, lower: float, upper: float) -> Floats:
    """The values, strictly within the bounds. Rounding could put one on a bound, which may itself be impossible."""
    return np.clip(values, np.nextafter(lower, upper), np.nextafter(upper, lower))


def multivariate_normal(u: Floats, mean: Floats, cholesky: Floats) -> Floats:
    # Not a matrix product, whose rounding depends on the number of rows.
    return mean + sum(z[:, None] * column for z, column in zip(special.ndtri(u).T, cholesky.T, strict=True))
