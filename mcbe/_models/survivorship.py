"""Survivorship in numpy, for what is worked out outside the kernels."""

import numpy as np
from numpy.typing import NDArray


def surviving_to_age(z: NDArray[np.float64]) -> NDArray[np.float64]:
    """The share of recruits that reaches each age, exp(−Σ Z over the younger ages). Ages are the last axis."""
    return np.exp(z - np.cumsum(z, axis=-1))


def numbers_per_recruit(z: NDArray[np.float64]) -> NDArray[np.float64]:
    """The fish at each age for one recruit, in equilibrium. The last age is a plus group, so is over 1 − e^−Z."""
    numbers = surviving_to_age(z)
    numbers[..., -1] /= -np.expm1(-z[..., -1])
    return numbers
