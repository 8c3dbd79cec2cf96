"""The steps that work age by age. Each returns its value, then its derivative in each argument."""

from mcbe_model.compiled.jit import formula
from mcbe_model.compiled.lanes import Lanes, spread, where
from mcbe_model.compiled.special import exp, inverse_logit, log, normal_tail


@formula
def von_bertalanffy(age: Lanes, linf: Lanes, k: Lanes, t0: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """Von Bertalanffy's length at age, L∞·(1 − exp(−K·(age − t₀))), in the units of L∞."""
    to_grow = exp(-k * (age - t0))
    rate = linf * k * to_grow
    return linf * (1.0 - to_grow), rate, 1.0 - to_grow, linf * to_grow * (age - t0), -rate


@formula
def logistic(x: Lanes, midpoint: Lanes, slope: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The logistic function, 1/(1 + exp(−slope·(x − midpoint)))."""
    share = inverse_logit(slope * (x - midpoint))
    rate = share * (1.0 - share)
    return share, rate * slope, -rate * slope, rate * (x - midpoint)


@formula
def power(x: Lanes, b: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The power x^b, for x above 0."""
    log_x = log(x)
    value = exp(b * log_x)
    return value, b * value / x, value * log_x


@formula
def exponential(x: Lanes) -> tuple[Lanes, Lanes]:
    value = exp(x)
    return value, value


@formula
def logarithm(x: Lanes) -> tuple[Lanes, Lanes]:
    return log(x), 1.0 / x


@formula
def normal_distribution(z: Lanes, approximate: bool) -> tuple[Lanes, Lanes]:
    """The standard normal distribution function, Φ(z)."""
    tail, density = normal_tail(z, approximate)
    return where(z < 0.0, tail, 1.0 - tail), density


@formula
def quotient(x: Lanes, y: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    value = x / y
    return value, 1.0 / y, -value / y


@formula
def switch(
    x: Lanes, threshold: Lanes, below: Lanes, above: Lanes
) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """A choice by age: `below` where x is under the threshold, and otherwise `above`."""
    is_below = where(x < threshold, 1.0, 0.0)
    return where(x < threshold, below, above), spread(0.0), spread(0.0), is_below, 1.0 - is_below
