"""Tells the user why the model is slow to start."""

import logging

from mcbe._progress import say


class _Notice(logging.Handler):
    has_spoken = False

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            say(f"Warning: {record.getMessage()}")
        elif not self.has_spoken:
            self.has_spoken = True
            say("Compiling the model for this computer. This takes about a minute, once.")


_NOTICE = _Notice(logging.INFO)


def announce_compiling() -> None:
    logger = logging.getLogger("mcbe_model")
    logger.setLevel(logging.INFO)
    logger.propagate = False
    logger.addHandler(_NOTICE)
