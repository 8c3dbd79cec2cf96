"""Reads and writes an array's chunks, and writes a job's rows into theirs.

Chunks are encoded here, as the arrays' metadata declares, because zarr's own reader and writer cost several times
the CPU (benchmarks/scaling.py measures the writers) and it cannot put off its renaming until all files are whole.
"""

import contextlib
import math
import socket
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numcodecs import VLenUTF8, Zstd
from numpy.typing import NDArray

from mcbe._ensemble.store.claim import Claim
from mcbe._ensemble.store.damage import ADVICE
from mcbe._ensemble.store.encoding import COMPRESSION, chunk_file, divided_axes, has_our_encoding
from mcbe._ensemble.store.files import PARTIAL, partial_name, remove, replace_files
from mcbe._errors import InputError, McbeError, Problem
from mcbe._models.protocol import Arrays
from mcbe._paths import patiently

_ZSTD = Zstd(**COMPRESSION)
_MOST_TRIES = 5


@dataclass(frozen=True)
class Rows:
    """Some rows of one chunk. Arrays go by their paths in the store; one left out reads as unwritten."""

    numbers: NDArray[np.int64]
    arrays: Arrays


@dataclass(frozen=True)
class ChunkedArray:
    folder: Path
    shape: tuple[int, ...]
    """The shape of one chunk, with the divided axis first, as all methods take and give it. It spans the others."""
    dtype: np.dtype[Any]
    """Little-endian, or `object` for text."""
    fill: Any
    axis: int
    """Where the divided axis comes in the stored array."""

    @classmethod
    def described(cls, folder: Path, document: dict[str, Any], axis: int | None = None) -> Self:
        """The array that this Zarr metadata describes. One that may grow must be told along which `axis`."""
        divided = divided_axes(document)
        if not has_our_encoding(document) or (axis is not None and divided not in ([], [axis])):
            message = "another program has saved this again, so mcbe can read it but not change it; use the original"
            raise InputError(Problem(str(folder), "", message))
        kind, axis = document["data_type"], axis or max(divided, default=0)
        dtype = np.dtype(object if kind == "string" else kind).newbyteorder("<")
        fill = float(document["fill_value"]) if dtype.kind == "f" else document["fill_value"]
        length, shape = document["chunk_grid"]["configuration"]["chunk_shape"], document["shape"]
        return cls(folder, (*length[axis : axis + 1], *shape[:axis], *shape[axis + 1 :]), dtype, fill, axis)

    def file(self, chunk: int) -> Path:
        return self.folder / chunk_file(chunk, len(self.shape), self.axis)

    def partial_files(self, chunk: int) -> list[Path]:
        """The versions of this chunk that writers have not yet put in place."""
        return list(self.folder.glob(f"{self.file(chunk).name}.*{PARTIAL}"))

    def blank(self) -> NDArray[Any]:
        return np.full(self.shape, self.fill, dtype=self.dtype)

    def read(self, chunk: int) -> NDArray[Any]:
        file = self.file(chunk)
        try:
            content = _ZSTD.decode(patiently(file.read_bytes, file))
        except FileNotFoundError:
            return self.blank()
        except RuntimeError:
            raise InputError(Problem(str(file), "", f"this file is damaged; {ADVICE}")) from None
        flat = VLenUTF8().decode(content) if self.dtype == object else np.frombuffer(content, self.dtype)
        if not self.axis:
            return flat.reshape(self.shape).copy()
        stored_shape = (*self.shape[1 : self.axis + 1], self.shape[0], *self.shape[self.axis + 1 :])
        return np.moveaxis(flat.reshape(stored_shape), self.axis, 0).copy()

    def read_all(self, shape: tuple[int, ...]) -> NDArray[Any]:
        """The whole array, which has this shape and is divided along its first axis."""
        if not shape:
            return self.read(0)
        chunks = range(max(math.ceil(shape[0] / self.shape[0]), 1))
        return np.concatenate([self.read(chunk) for chunk in chunks])[: shape[0]]

    def encode(self, chunk: int, values: NDArray[Any]) -> tuple[Path, bytes]:
        flat = (np.moveaxis(values, 0, self.axis) if self.axis else values).ravel()
        return self.file(chunk), _ZSTD.encode(VLenUTF8().encode(flat) if self.dtype == object else flat)

    def update(self, values: NDArray[Any]) -> None:
        """Sets every row of a one-dimensional array, and leaves alone the chunks that do not change."""
        length = self.shape[0]
        for chunk, first in enumerate(range(0, len(values), length)):
            stored, new = self.read(chunk), values[first : first + length]
            if (stored[: len(new)] != new).any():
                stored[: len(new)] = new
                replace_files([self.encode(chunk, stored)])


@dataclass(frozen=True)
class RowWriter:
    """What a worker needs to write rows. Only one task at a time may write a chunk."""

    claim: Claim
    arrays: dict[str, ChunkedArray]
    """The arrays that the job fills, `state` included."""
    unit: str
    """What the rows are called, such as "trials"."""

    @property
    def chunk_length(self) -> int:
        return self.arrays["state"].shape[0]

    def check(self) -> None:
        """Raises unless this process sees the store and can write to it."""
        probe = partial_name(self.arrays["state"].folder / "probe")
        try:
            self.claim.check()
            probe.touch()
            remove(probe)
        except OSError as error:
            raise McbeError(
                f"the worker on {socket.gethostname()} cannot write to {self.claim.store} ({error.strerror}). "
                "Put the store where every worker can write"
            ) from None

    def write(self, pieces: Sequence[Rows]) -> None:
        """Adds rows to their chunk. `state` goes last, so a row that it calls done is whole.

        A worker that Dask has given up may still be here, holding an older state of the chunk. Whoever follows it,
        in this run or a later one, removes its partial files, the first of which marks its turn. So either its
        check or its renaming fails, however long it was suspended, and it begins again from what is now stored.
        """
        chunk = int(pieces[0].numbers[0]) // self.chunk_length
        for tries_left in reversed(range(_MOST_TRIES)):
            try:
                with self._turn(chunk) as check:
                    replace_files(self._files(chunk, pieces), check)
                return
            except FileNotFoundError:
                self.claim.check()
                if not tries_left:
                    raise

    @contextlib.contextmanager
    def _turn(self, chunk: int) -> Iterator[Callable[[], None]]:
        """Takes the chunk from any other writer. Yields a check that raises if it has since been taken again."""
        state = self.arrays["state"]
        mark = partial_name(state.file(chunk))
        mark.touch()

        def check() -> None:
            self.claim.check()
            mark.stat()

        try:
            if state.partial_files(chunk) != [mark]:
                for array in (state, *self.arrays.values()):
                    for file in set(array.partial_files(chunk)) - {mark}:
                        remove(file)
            yield check
        finally:
            remove(mark)

    def _files(self, chunk: int, pieces: Sequence[Rows]) -> Iterator[tuple[Path, bytes]]:
        holds_rows = self.arrays["state"].read(chunk).any()
        for name in sorted(self.arrays, key=lambda name: name == "state"):
            array = self.arrays[name]
            values = array.read(chunk) if holds_rows else array.blank()
            for piece in pieces:
                values[piece.numbers - chunk * self.chunk_length] = piece.arrays.get(name, array.fill)
            if values.size:
                yield array.encode(chunk, values)
