"""Bootstraps one series of data within a trial's input vector."""

import numpy as np
from numpy.typing import NDArray

from mcbe._trials.distributions import Floats


class LognormalResampler:
    """O·exp(x − σ²/2) with x ~ N(0, σ²) and σ² = ln(1 + CV²), so the mean is O."""

    def __init__(self, source: str, slots: NDArray[np.int64], cv: Floats) -> None:
        self.source = source
        self._slots = slots
        self._sd = np.sqrt(np.log1p(np.nan_to_num(cv) ** 2))
        self._shift = -(self._sd**2) / 2

    def resample(self, generator: np.random.Generator, values: Floats) -> None:
        values[self._slots] *= np.exp(self._shift + self._sd * generator.standard_normal(len(self._sd)))


class MultinomialResampler:
    """Draws each row's number of fish from its observed proportions. A row without fish stays as it is."""

    def __init__(self, source: str, slots: NDArray[np.int64], proportions: Floats, fish: Floats) -> None:
        self.source = source
        whole_fish = np.rint(fish).astype(np.int64)
        sampled = (whole_fish > 0) & (proportions.sum(axis=1) > 0)
        # numpy gives the last bin whatever rounding leaves over, so that bin must not be an empty one.
        # Sorting also saves time: an empty bin at the front takes no random number.
        order = np.argsort(proportions[sampled], axis=1, kind="stable")
        chances = np.take_along_axis(proportions[sampled], order, axis=1)
        self._slots = np.take_along_axis(slots[sampled], order, axis=1)
        self._chances = chances / chances.sum(axis=1, keepdims=True)
        self._fish = whole_fish[sampled]

    def resample(self, generator: np.random.Generator, values: Floats) -> None:
        values[self._slots] = generator.multinomial(self._fish, self._chances) / self._fish[:, None]
