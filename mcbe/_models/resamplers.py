"""Bootstraps one series of data within trials' input vectors."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from mcbe._models.protocol import Floats
from mcbe_model.sampling import multinomials


class LognormalResampler:
    """Redraws each observation O as O·exp(x − σ²/2), with x ~ N(0, σ²) and σ² = ln(1 + CV²), so its mean is O."""

    def __init__(self, source: str, slots: NDArray[np.int64], cv: Floats) -> None:
        self.source, self.n_uniforms = source, len(slots)
        self._slots = slots
        self._sd = np.sqrt(np.log1p(np.nan_to_num(cv) ** 2))

    def resample(self, uniforms: Floats, values: Floats) -> None:
        values[:, self._slots] *= np.exp(self._sd * (ndtri(uniforms) - self._sd / 2))


class MultinomialResampler:
    """Draws each row's number of fish from its observed proportions. A row without fish stays as it is."""

    def __init__(self, source: str, slots: NDArray[np.int64], proportions: Floats, fish: Floats) -> None:
        whole_fish = np.rint(fish).astype(np.int64)
        sampled = (whole_fish > 0) & (proportions.sum(axis=1) > 0)
        # In rising order, no bin but the last can take more than half of what is left.
        order = np.argsort(proportions[sampled], axis=1, kind="stable")
        shares = np.take_along_axis(proportions[sampled], order, axis=1)
        self._chances = np.ascontiguousarray(shares / np.cumsum(shares[:, ::-1], axis=1)[:, ::-1])
        self._slots = np.ascontiguousarray(np.take_along_axis(slots[sampled], order, axis=1))
        self._fish = whole_fish[sampled]
        self.source, self.n_uniforms = source, shares[:, 1:].size

    def resample(self, uniforms: Floats, values: Floats) -> None:
        multinomials(self._fish, self._chances, self._slots, uniforms, values)
