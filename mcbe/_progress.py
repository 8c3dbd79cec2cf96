"""Says on standard error what a long wait is for, and how far it has come."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterator
from datetime import timedelta

_QUIET_SECONDS = 5.0
"""A shorter wait needs no word."""
_SECONDS_BETWEEN_REMINDERS = 30.0
_SECONDS_BETWEEN_COUNTS = 10.0
_waits: list[object] = []
"""The waits that are under way, the innermost last."""
detours: list[str] = []
"""What holds up any stage that is under way, such as the compiler. The stage names the last in its own place."""


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def _clock(seconds: float) -> timedelta:
    return timedelta(seconds=round(seconds))


@contextlib.contextmanager
def _reminders(remind: Callable[[], None], first: float, then: float) -> Iterator[None]:
    """Calls `remind` from a thread, after `first` seconds and every `then`, unless an inner wait is under way."""
    ended = threading.Event()

    def repeat() -> None:
        pause = first
        while not ended.wait(pause):
            if _waits[-1] is ended:
                remind()
                pause = then

    thread = threading.Thread(target=repeat, daemon=True)
    _waits.append(ended)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
        _waits.remove(ended)


def stage(doing: str, shown: bool = True) -> contextlib.AbstractContextManager[None]:
    """Names work that may be slow, as in `with stage("Fitting the base run"):`.

    It prints nothing if the work is quick. Of stages and bars within each other, the innermost speaks.
    """
    if not shown:
        return contextlib.nullcontext()
    started = time.monotonic()
    return _reminders(
        lambda: say(f"{[doing, *detours][-1]}... ({_clock(time.monotonic() - started)} so far)"),
        _QUIET_SECONDS,
        _SECONDS_BETWEEN_REMINDERS,
    )


def describe(done: int, total: int, unit: str, seconds: float) -> str:
    count = f"{done:,} of {total:,} {unit}"
    if not done or not seconds:
        return f"{count}, {_clock(seconds)} so far"
    rate = done / seconds
    left = f"{_clock((total - done) / rate)} left" if done < total else f"{seconds:.1f} s"
    return f"{count}, {rate:,.{0 if rate >= 10 else 2}f} a second, {left}"


@contextlib.contextmanager
def progress_bar(total: int, unit: str, shown: bool = True) -> Iterator[Callable[[int], None]]:
    """Yields a function that adds to the count. A log gets a line now and then in place of a bar."""
    if not shown:
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    console = Console(stderr=True, force_jupyter=False)
    bar = Progress(
        BarColumn(bar_width=20),
        TextColumn("{task.description}", markup=False),
        console=console,
        auto_refresh=False,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    live = console.is_interactive
    task = bar.add_task(describe(0, total, unit, 0), total=total)
    done, started = 0, time.monotonic()

    def show() -> None:
        text = describe(done, total, unit, time.monotonic() - started)
        if live:
            bar.update(task, completed=done, description=text, refresh=True)
        else:
            say(text)

    def remind() -> None:
        if done < total:
            show()

    def advance(count: int) -> None:
        nonlocal done
        done += count
        if done >= total:
            show()

    pause = 0.2 if live else _SECONDS_BETWEEN_COUNTS
    with bar if live else contextlib.nullcontext(), _reminders(remind, pause, pause):
        yield advance
