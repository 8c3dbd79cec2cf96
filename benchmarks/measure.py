"""What the benchmarks of whole runs share: their workload, and a measured `mcbe run`."""

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import psutil
import sedar66

WHOLE_RUN = 4000
"""The trials of a whole run."""


@contextlib.contextmanager
def workload(description: str | None) -> Iterator[tuple[Path, Path]]:
    """The assessment on the command line, or else SEDAR 66, with its code compiled; and a scratch folder."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("assessment", nargs="?", type=Path, help="by default, what sedar66.py writes")
    assessment = parser.parse_args().assessment
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        if assessment is None:
            assessment = scratch / "sedar66"
            sedar66.write(assessment)
        measure_run(assessment, scratch / "warm.zarr", trials=10, workers=1)
        yield assessment, scratch


def start_run(assessment: Path, store: Path, trials: int, workers: int) -> psutil.Popen:
    options = ["-o", str(store), "--trials", str(trials), "--workers", str(workers)]
    command = [sys.executable, "-m", "mcbe", "run", str(assessment), *options]
    return psutil.Popen(command, stdout=subprocess.DEVNULL)


@dataclass(frozen=True)
class Cost:
    seconds: float
    """On the clock, from starting the command to its end."""
    gigabytes: float
    """The peak of resident memory, summed over all its processes."""


def measure_run(assessment: Path, store: Path, trials: int, workers: int) -> Cost:
    started, peak = time.perf_counter(), 0
    run = start_run(assessment, store, trials, workers)
    while run.poll() is None:
        with contextlib.suppress(psutil.NoSuchProcess):
            peak = max(peak, sum(member.memory_info().rss for member in [run, *run.children(recursive=True)]))
        time.sleep(0.1)
    if run.returncode:
        sys.exit(f"mcbe run ended with status {run.returncode}")
    return Cost(time.perf_counter() - started, peak / 1e9)


class Targets:
    """Prints each figure beside its target, and remembers a miss for the exit status."""

    def __init__(self) -> None:
        self.missed = False

    def at_most(self, name: str, value: float, limit: float) -> None:
        self._show(name, value, f"at most {limit:g}", value <= limit)

    def at_least(self, name: str, value: float, limit: float) -> None:
        self._show(name, value, f"at least {limit:g}", value >= limit)

    def _show(self, name: str, value: float, target: str, met: bool) -> None:
        show(name, value, target if met else f"{target}: MISSED")
        self.missed |= not met


def show(name: str, value: float, note: str = "") -> None:
    print(f"{name:<62}{value:>10.4g}  {note}", flush=True)


def children_seconds() -> float:
    """The CPU time of the programs that this one has run, which needs a POSIX system."""
    return os.times().children_user + os.times().children_system


def whole_run_seconds(assessment: Path) -> float:
    """The CPU time of `mcbe run`, from starting Python to saving the figure."""
    started, options = (
        children_seconds(),
        ["-o", f"{assessment}.zarr", "--trials", str(WHOLE_RUN), "--workers", "1"],
    )
    subprocess.run(
        [sys.executable, "-m", "mcbe", "run", assessment, *options], check=True, capture_output=True
    )
    return children_seconds() - started


def rounded(ratio: float) -> str:
    return f"{float(f'{ratio:.2g}'):,.0f}"
