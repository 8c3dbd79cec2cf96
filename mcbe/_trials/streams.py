"""Random streams: one for each source of uncertainty, with a stretch of its own for each trial."""

import hashlib
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

STREAM_VERSION = 1
"""Rises whenever the same seed would give other draws, so that a store never mixes the two."""


class Stream:
    """Philox, keyed by the seed and the source's name, with the trial's number in its counter."""

    def __init__(self, seed: int, source: str) -> None:
        words = np.frombuffer(hashlib.sha256(source.encode()).digest(), dtype="<u4").tolist()
        self._seed = np.random.SeedSequence(seed, spawn_key=words)

    def generators(self, trials: Iterable[int]) -> Iterator[np.random.Generator]:
        """One generator, moved to each trial in turn: that costs a tenth of making a new one."""
        philox = np.random.Philox(self._seed)
        generator, state = np.random.Generator(philox), philox.state
        for trial in trials:
            state["state"]["counter"][-1] = trial
            philox.state = state
            yield generator

    def uniforms(self, trials: Iterable[int], count: int) -> NDArray[np.float64]:
        """Shaped (trial, count). None is 0 or 1, where a quantile would be infinite."""
        raw = [generator.bit_generator.random_raw(count) for generator in self.generators(trials)]
        return ((np.array(raw, dtype=np.uint64).reshape(-1, count) >> np.uint64(12)) + 0.5) / 2**52
