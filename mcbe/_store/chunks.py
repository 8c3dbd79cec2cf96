"""Writes trials into their chunk.

Chunks are encoded here, as the arrays' metadata declares, because zarr's own writer costs several times the
CPU (benchmarks/scaling.py measures both) and cannot put off its renaming until all files are whole.
"""

import socket
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numcodecs import VLenUTF8, Zstd
from numpy.typing import NDArray

from mcbe._errors import McbeError
from mcbe._models.protocol import Arrays
from mcbe._store.arrays import COMPRESSION, partial_name, replace_files
from mcbe._store.claim import Claim

_ZSTD = Zstd(**COMPRESSION)


@dataclass(frozen=True)
class Rows:
    """Some trials of one chunk. Arrays go by their paths in the store; one left out reads as unwritten."""

    trials: NDArray[np.int64]
    arrays: Arrays


@dataclass(frozen=True)
class ChunkedArray:
    folder: Path
    shape: tuple[int, ...]
    """Of one chunk, which spans every dimension but `trial`."""
    dtype: np.dtype[Any]
    """Little-endian, or `object` for text."""
    fill: Any

    def _file(self, chunk: int) -> Path:
        return self.folder / f"c.{chunk}{'.0' * (len(self.shape) - 1)}"

    def blank(self) -> NDArray[Any]:
        return np.full(self.shape, self.fill, dtype=self.dtype)

    def read(self, chunk: int) -> NDArray[Any]:
        try:
            content = _ZSTD.decode(self._file(chunk).read_bytes())
        except FileNotFoundError:
            return self.blank()
        flat = VLenUTF8().decode(content) if self.dtype == object else np.frombuffer(content, self.dtype)
        return flat.reshape(self.shape).copy()

    def encode(self, chunk: int, values: NDArray[Any]) -> tuple[Path, bytes]:
        return self._file(chunk), _ZSTD.encode(VLenUTF8().encode(values) if self.dtype == object else values)

    def update(self, values: NDArray[Any]) -> None:
        """Sets every trial of a one-dimensional array, and leaves alone the chunks that do not change."""
        length = self.shape[0]
        for chunk, first in enumerate(range(0, len(values), length)):
            stored, new = self.read(chunk), values[first : first + length]
            if (stored[: len(new)] != new).any():
                stored[: len(new)] = new
                replace_files([self.encode(chunk, stored)])


@dataclass(frozen=True)
class TrialWriter:
    """What a worker needs to write trials. Only one task at a time may write a chunk."""

    claim: Claim
    arrays: dict[str, ChunkedArray]
    """Those that trials fill, `state` included."""

    @property
    def chunk_length(self) -> int:
        return self.arrays["state"].shape[0]

    def check(self) -> None:
        """Raises unless this process sees the store and can write to it."""
        probe = partial_name(self.arrays["state"].folder / "probe")
        try:
            self.claim.check()
            probe.touch()
            probe.unlink()
        except OSError as error:
            raise McbeError(
                f"the worker on {socket.gethostname()} cannot write to {self.claim.store} ({error.strerror}). "
                "Put the store where every worker can write"
            ) from None

    def write(self, pieces: Sequence[Rows]) -> None:
        """Adds trials to their chunk. `state` goes last, so a trial that it calls done is whole.

        A later run takes the claim and then removes all partial files. So once it has begun, either the check
        or the renaming fails here, however long this process was suspended.
        """
        replace_files(self._files(pieces), self.claim.check)

    def _files(self, pieces: Sequence[Rows]) -> Iterator[tuple[Path, bytes]]:
        chunk = int(pieces[0].trials[0]) // self.chunk_length
        holds_trials = self.arrays["state"].read(chunk).any()
        for name in sorted(self.arrays, key=lambda name: name == "state"):
            array = self.arrays[name]
            values = array.read(chunk) if holds_trials else array.blank()
            for piece in pieces:
                values[piece.trials - chunk * self.chunk_length] = piece.arrays.get(name, array.fill)
            if values.size:
                yield array.encode(chunk, values)
