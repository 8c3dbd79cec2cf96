"""Prints how many times faster than its compiled BAM each real stock runs: one trial, and a whole run.

    python benchmarks/speed.py ../shared/stocks COMPILED

COMPILED has a folder for each stock, with its executable `bam`. Stocks without one are left out. Gag 2014 has no
template, and is set against gag's time. All times are CPU time, which needs a POSIX system. A whole run is the
command `mcbe run` with 4,000 trials, from starting Python to saving the figure.
"""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from real_stocks import GAG_2014, imported, parser_for, piloted, print_header, print_row

from mcbe._ensemble.trials.sampler import Sampler
from mcbe._models.loading import load
from mcbe._models.registry import model_for

_TIMED_TRIALS, _WHOLE_RUN = 200, 4000


def _children_seconds() -> float:
    return os.times().children_user + os.times().children_system


def _bam_times(folder: Path, executable: Path, trials: int) -> Iterator[float]:
    """The seconds of each bootstrapped trial, which is fitted when it is asked for."""
    own, bam = model_for(load(folder)), model_for(load(folder), executable)
    values, base = Sampler(own, own.fit_base(), 1).draw(range(trials))[0], bam.fit_base()
    for row in values:
        started = _children_seconds()
        bam.fit_trials(base, row[None], False)
        yield _children_seconds() - started


def _trial(folder: Path, restarts: str) -> tuple[float, float]:
    """Its seconds, benchmarks included, and its evaluations."""
    model, base = piloted(folder, restarts)
    values = Sampler(model, base, 1).draw(range(_TIMED_TRIALS))[0]
    started = time.process_time()
    evaluations = model.fit_trials(base, values, False)["evaluations"].mean()
    return (time.process_time() - started) / _TIMED_TRIALS, evaluations


def _whole_run_seconds(folder: Path) -> float:
    started, options = (
        _children_seconds(),
        ["-o", f"{folder}.zarr", "--trials", str(_WHOLE_RUN), "--workers", "1"],
    )
    subprocess.run([sys.executable, "-m", "mcbe", "run", folder, *options], check=True, capture_output=True)
    return _children_seconds() - started


def _rounded(ratio: float) -> str:
    return f"{float(f'{ratio:.2g}'):,.0f}"


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("compiled", type=Path)
    parser.add_argument("--bam-trials", type=int, default=4, help="how many trials BAM is timed on")
    arguments, bam, ratios = parser.parse_args(), dict[str, float](), []
    trial = ("a trial, ms", "times faster", "with restarts off", "evaluations: default, off")
    print_header("stock", "BAM's trial, s", *trial, "whole run, s", "times faster")
    with imported(arguments) as folders:
        for name, folder in folders.items():
            executable, count = arguments.compiled / name / "bam", arguments.bam_trials
            peer = "gag" if name == GAG_2014 else name
            if not (executable.exists() or peer in bam):
                continue
            times = _bam_times(folder, executable, count) if executable.exists() else iter(())
            # A shared machine's speed drifts, so half of BAM's trials come before ours and half after.
            before, whole = list(islice(times, count // 2)), _whole_run_seconds(folder)
            (seconds, evaluations), (plain, plain_evaluations) = _trial(folder, "auto"), _trial(folder, "off")
            if executable.exists():
                bam[name] = statistics.mean([*before, *times])
            theirs = bam[peer]
            ratios.append(_WHOLE_RUN * theirs / whole)
            trial = (
                f"{1e3 * seconds:.2g}",
                _rounded(theirs / seconds),
                _rounded(theirs / plain),
                f"{evaluations:.0f}, {plain_evaluations:.0f}",
            )
            print_row(name, f"{theirs:.2g}", *trial, f"{whole:.1f}", _rounded(ratios[-1]))
    mean = statistics.geometric_mean(ratios)
    print(
        f"\nWhole runs: {min(ratios):,.0f} to {max(ratios):,.0f} times faster; the geometric mean is {mean:,.0f}."
    )
    sys.exit(min(ratios) < 400 or mean < 1500)


if __name__ == "__main__":
    main()
