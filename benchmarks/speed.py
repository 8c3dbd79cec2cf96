"""Prints how many times faster than its compiled BAM a whole run of each real stock is.

    python benchmarks/speed.py ../shared/stocks COMPILED

COMPILED has a folder for each stock, with its executable `bam`. Stocks without one are left out. Gag 2014 has no
template, and is set against gag's time. All times are CPU time, which needs a POSIX system. A whole run is the
command `mcbe run` with 4,000 trials, from starting Python to saving the figure.
"""

import statistics
import sys
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from measure import WHOLE_RUN, children_seconds, rounded, whole_run_seconds
from real_stocks import GAG_2014, imported, parser_for, print_header, print_row

from mcbe._ensemble.trials.sampler import Sampler
from mcbe._models.loading import load
from mcbe._models.registry import model_for


def _bam_times(folder: Path, executable: Path, trials: int) -> Iterator[float]:
    """The seconds of each bootstrapped trial, which is fitted when it is asked for."""
    own, bam = model_for(load(folder)), model_for(load(folder), executable)
    values, base = Sampler(own, own.fit_base(), 1).draw(range(trials))[0], bam.fit_base()
    for row in values:
        started = children_seconds()
        bam.fit_trials(base, row[None], False)
        yield children_seconds() - started


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("compiled", type=Path)
    parser.add_argument("--bam-trials", type=int, default=4, help="how many trials BAM is timed on")
    arguments, bam, ratios = parser.parse_args(), dict[str, float](), []
    print_header("stock", "BAM's trial, s", "whole run, s", "times faster")
    with imported(arguments) as folders:
        for name, folder in folders.items():
            executable, count = arguments.compiled / name / "bam", arguments.bam_trials
            peer = "gag" if name == GAG_2014 else name
            if not (executable.exists() or peer in bam):
                continue
            times = _bam_times(folder, executable, count) if executable.exists() else iter(())
            # A shared machine's speed drifts, so half of BAM's trials come before ours and half after.
            before, whole = list(islice(times, count // 2)), whole_run_seconds(folder)
            if executable.exists():
                bam[name] = statistics.mean([*before, *times])
            theirs = bam[peer]
            ratios.append(WHOLE_RUN * theirs / whole)
            print_row(name, f"{theirs:.2g}", f"{whole:.1f}", rounded(ratios[-1]))
    mean = statistics.geometric_mean(ratios)
    print(
        f"\nWhole runs: {min(ratios):,.0f} to {max(ratios):,.0f} times faster; the geometric mean is {mean:,.0f}."
    )
    sys.exit(min(ratios) < 1300 or mean < 2500)


if __name__ == "__main__":
    main()
