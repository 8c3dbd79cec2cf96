"""Random streams: one for each source of uncertainty, with a stretch of its own for each trial."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

STREAM_VERSION = 2
"""Rises whenever the same seed would give other draws, so that a store never mixes the two."""
_BLOCK = 4
"""Philox gives this many numbers for each value of its counter."""


class Stream:
    """The random numbers of one source of uncertainty.

    The generator is Philox, keyed by the seed and the source's name, with its counter set by the trial's number.
    """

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

    def uniforms(self, trials: Sequence[int], count: int) -> NDArray[np.float64]:
        """Uniform numbers shaped (trial, count). They are never 0 or 1, where a quantile would be infinite.

        Trials have adjoining stretches, so a batch is one call, which frees the GIL.
        """
        blocks, raw = -(-count // _BLOCK), [np.zeros(0, dtype=np.uint64)]
        for stretch in np.split(np.asarray(trials), np.flatnonzero(np.diff(trials) != 1) + 1):
            if stretch.size:
                philox = np.random.Philox(self._seed, counter=int(stretch[0]) * blocks)
                raw.append(philox.random_raw(stretch.size * blocks * _BLOCK))
        bits = np.concatenate(raw).reshape(len(trials), blocks * _BLOCK)[:, :count] >> np.uint64(12)
        return (bits.view(np.int64) + 0.5) / 2**52
