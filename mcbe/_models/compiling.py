"""Tells the user why the model is slow to start."""

import functools
import logging
from typing import Any

from mcbe._progress import detours, say


class _Notice(logging.Handler):
    has_spoken = False

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            say(f"Warning: {record.getMessage()}")
        elif not self.has_spoken:
            self.has_spoken = True
            say("Compiling the model for this computer. This takes about 15 seconds, once.")


_NOTICE = _Notice(logging.INFO)


@functools.cache
def announce_compiling() -> None:
    from numba.core import event

    class Detour(event.Listener):
        def on_start(self, _: Any) -> None:
            detours.append("Compiling the model")

        def on_end(self, _: Any) -> None:
            detours.pop()

    event.register("numba:compile", Detour())
    logger = logging.getLogger("mcbe_model")
    logger.setLevel(logging.INFO)
    logger.propagate = False
    logger.addHandler(_NOTICE)
