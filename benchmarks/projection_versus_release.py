"""CPU time of a projection of 20,000 replicates of 30 years, in turns with another checkout of mcbe.

    git worktree add ../release bf98a6a
    python benchmarks/projection_versus_release.py ../release

Both project one store of 4,000 trials, which the other checkout makes. Each figure is the median ratio of the turns.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import Targets, show

_WORKER = """
import json, sys, time, warnings
import mcbe

warnings.simplefilter("ignore")
for line in sys.stdin:
    started, (function, arguments, keywords) = time.process_time(), json.loads(line)
    result = getattr(mcbe, function)(*arguments, **keywords, workers=1, progress=False)
    facts = [int(result["year"][-1]), float(result["yield_limit"].median())] if function == "run" else []
    print(json.dumps([time.process_time() - started, *facts]), flush=True)
"""


class Checkout:
    def __init__(self, folder: Path) -> None:
        paths = f"{folder.resolve()}{os.pathsep}{folder.resolve() / 'model'}"
        settings, pipe = os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"}, subprocess.PIPE
        command = [sys.executable, "-P", "-c", _WORKER]
        self._worker = subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=settings)

    def call(self, function: str, *arguments: str, **keywords: object) -> list:
        """The CPU seconds, and after a run its last year and its yield at the limit."""
        assert self._worker.stdin
        assert self._worker.stdout
        print(json.dumps([function, arguments, keywords]), file=self._worker.stdin, flush=True)
        return json.loads(self._worker.stdout.readline())


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("release", type=Path)
    parser.add_argument("assessment", nargs="?", default="tilefish")
    parser.add_argument("--trials", type=int, default=4000)
    parser.add_argument("--turns", type=int, default=3)
    arguments, targets = parser.parse_args(), Targets()
    both = [Checkout(folder) for folder in (Path(__file__).parents[1], arguments.release)]
    with tempfile.TemporaryDirectory() as scratch:
        store = f"{scratch}/ensemble.zarr"
        _, last_year, usual = both[1].call("run", arguments.assessment, store, trials=arguments.trials)
        for checkout in both:  # Compiles or loads the kernels.
            checkout.call("project", store, replicates=10, save=False)
        for name, rule in {
            "the F limit": {"f": "limit"},
            "P* = 0.3": {"pstar": 0.3},
            "fixed landings": {"landings": usual},
            "rebuilding by the last year": {"rebuild": {"year": last_year + 30, "probability": 0.7}},
        }.items():
            options = {"scenarios": {name: rule}, "end": last_year + 30, "save": False}
            turns = [
                [each.call("project", store, **options)[0] for each in both] for _ in range(arguments.turns)
            ]
            own, other = (statistics.median(times) for times in zip(*turns, strict=True))
            show(f"{name}: CPU seconds", own, f"against {other:.3g}")
            targets.at_most("ratio", statistics.median(ours / theirs for ours, theirs in turns), 1.2)
    sys.exit(targets.missed)


if __name__ == "__main__":
    main()
