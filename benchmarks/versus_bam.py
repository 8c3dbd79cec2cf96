"""Fits the same trials with mcbe and with a compiled BAM, and compares their CPU time and their optima.

    python benchmarks/versus_bam.py ASSESSMENT EXECUTABLE [--trials 100]

ASSESSMENT is a folder from `mcbe import` or sedar66.py. BAM's time is that of its own processes alone, so
this needs a POSIX system. mcbe's includes benchmarks and results, and leaves out the base fit and the pilot.
"""

import argparse
import os
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from measure import show

from mcbe._ensemble.trials.pilot import with_pilot
from mcbe._ensemble.trials.sampler import Sampler
from mcbe._models.loading import load
from mcbe._models.protocol import Arrays
from mcbe._models.registry import model_for

_CONVERGED, _SAME_OBJECTIVE = 0.01, 1e-3


def _children_seconds() -> float:
    return os.times().children_user + os.times().children_system


def _agreement(ours: Arrays, theirs: Arrays) -> None:
    converged = theirs["max_gradient"] < _CONVERGED
    excess = (ours["objective"] - theirs["objective"])[converged]
    same = converged & (abs(ours["objective"] - theirs["objective"]) <= _SAME_OBJECTIVE)
    show(f"trials with a gradient below {_CONVERGED}: BAM", converged.sum())
    show(f"trials with a gradient below {_CONVERGED}: mcbe", (ours["max_gradient"] < _CONVERGED).sum())
    show("of BAM's, % where mcbe is no worse than BAM + 0.001", 100 * np.mean(excess <= _SAME_OBJECTIVE))
    show("of BAM's, % where mcbe is better by more than 0.001", 100 * np.mean(excess < -_SAME_OBJECTIVE))
    show("trials with the same optimum", same.sum())
    same &= np.isfinite(theirs["f_limit"])
    if same.any():
        show(
            "among them, largest difference in the F limit",
            abs(ours["f_limit"] - theirs["f_limit"])[same].max(),
        )
        for name in ("f_current", "f_status", "ssb_status"):
            show(
                f"among them, largest % difference in {name}",
                100 * abs(ours[name] / theirs[name] - 1)[same].max(),
            )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("assessment")
    parser.add_argument("executable")
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--workers", type=int, default=1, help="how many BAM processes run at once")
    arguments = parser.parse_args()
    assessment = load(arguments.assessment)
    own, bam = model_for(assessment), model_for(assessment, arguments.executable)
    base, bam_base = with_pilot(own, own.fit_base()), bam.fit_base()
    values = Sampler(own, base, assessment.settings.ensemble.seed).draw(range(arguments.trials))[0]

    own.warm_up()
    started = time.process_time()
    ours = own.fit_trials(base, values, False)
    own_seconds, started = time.process_time() - started, _children_seconds()
    with ThreadPoolExecutor(arguments.workers) as threads:
        rows = list(threads.map(lambda trial: bam.fit_trials(bam_base, trial[None], False), values))
    bam_seconds = _children_seconds() - started

    show("BAM: CPU seconds a fit", bam_seconds / len(values))
    show("mcbe: CPU milliseconds a fit", 1e3 * own_seconds / len(values))
    show("ratio", bam_seconds / own_seconds)
    _agreement(ours, {name: np.concatenate([row[name] for row in rows]) for name in ours})


if __name__ == "__main__":
    main()
