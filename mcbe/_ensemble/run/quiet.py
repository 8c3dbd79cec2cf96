"""Keeps Dask's log out of the user's terminal. Whatever matters in it reaches them as an error of ours."""

import contextlib
import logging
from collections.abc import Iterator

_LIBRARIES = ("distributed", "bokeh")


@contextlib.contextmanager
def without_dask_logs() -> Iterator[None]:
    """Silences Dask's log within the block.

    Dask's own `silence_logs` ends before its cluster has closed, and misses the handlers of `basicConfig`.
    """

    # One for each use, so that runs which overlap do not remove each other's.
    def is_wanted(record: logging.LogRecord) -> bool:
        return record.levelno >= logging.CRITICAL or record.name.partition(".")[0] not in _LIBRARIES

    with contextlib.ExitStack() as stack:
        for handler in {
            handler for name in ("", *_LIBRARIES) for handler in logging.getLogger(name).handlers
        }:
            handler.addFilter(is_wanted)
            stack.callback(handler.removeFilter, is_wanted)
        yield
