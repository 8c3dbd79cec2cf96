"""Says on standard error how far a run has come."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

_SECONDS_BETWEEN_LINES = 10


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def describe(done: int, total: int, unit: str, seconds: float) -> str:
    count = f"{done:,} of {total:,} {unit}"
    if not done or not seconds:
        return count
    rate = done / seconds
    left = f"{timedelta(seconds=round((total - done) / rate))} left" if done < total else f"{seconds:.1f} s"
    return f"{count}, {rate:,.{0 if rate >= 10 else 2}f} a second, {left}"


@contextlib.contextmanager
def progress_bar(total: int, unit: str, shown: bool = True) -> Iterator[Callable[[int], None]]:
    """Yields a function that adds to the count. A log gets a line now and then in place of a bar."""
    console = Console(stderr=True, force_jupyter=False)
    bar = Progress(
        BarColumn(bar_width=20),
        TextColumn("{task.description}", markup=False),
        console=console,
        auto_refresh=False,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    live = shown and console.is_interactive
    task = bar.add_task(describe(0, total, unit, 0), total=total)
    done = 0
    started = last_shown = time.monotonic()

    def advance(count: int) -> None:
        nonlocal done, last_shown
        done, now = done + count, time.monotonic()
        if not shown or (done < total and now - last_shown < (0.1 if live else _SECONDS_BETWEEN_LINES)):
            return
        last_shown, text = now, describe(done, total, unit, now - started)
        if live:
            bar.update(task, completed=done, description=text, refresh=True)
        else:
            say(text)

    with bar if live else contextlib.nullcontext():
        yield advance
