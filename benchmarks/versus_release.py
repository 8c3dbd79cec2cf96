"""Times the first compilation, and one objective with its gradient, in turns with another checkout of mcbe.

    git worktree add ../release 36b0682
    python benchmarks/versus_release.py ../release ../shared/stocks/tilefish ../shared/stocks/gag

Each checkout imports the BAM runs for itself. A shared machine's speed drifts, so the turns are short, and the
figure is the median of their ratios.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import Targets, show

_TURNS = 300
_WORKER = """
import sys, tempfile, time, warnings
import mcbe, numba
from mcbe_model.compiled.jit import OPTIONS
from mcbe_model.optimiser.search import evaluate
try:
    from mcbe._models.catch_age.model import CatchAgeModel
    from mcbe._models.loading import load
except ImportError:
    from mcbe import load
    from mcbe._catch_age.model import CatchAgeModel

@numba.njit(**OPTIONS)
def evaluate_often(search):
    for _ in range(100):
        evaluate(search, search.x, search.gradient)

warnings.simplefilter("ignore")
for line in sys.stdin:
    started, (what, _, source) = time.process_time(), line.strip().partition(" ")
    if what == "compile":
        with tempfile.TemporaryDirectory() as scratch:
            mcbe.run("tilefish", scratch + "/first.zarr", trials=10, progress=False)
    elif what == "open":
        with tempfile.TemporaryDirectory() as scratch:
            mcbe.import_assessment(source, scratch + "/stock")
            model = CatchAgeModel(load(scratch + "/stock"))
        _, search = model.plan.workspace()
        search.x[: search.n] = model.fit_base().dataset["parameters"].values
    else:
        evaluate_often(search)
    print(time.process_time() - started, flush=True)
"""


class Checkout:
    def __init__(self, folder: Path, cache: str | None) -> None:
        settings = {"PYTHONPATH": f"{folder.resolve()}{os.pathsep}{folder.resolve() / 'model'}"}
        settings |= {"OPENBLAS_NUM_THREADS": "1"} | ({"NUMBA_CACHE_DIR": cache} if cache else {})
        command, pipe = [sys.executable, "-P", "-c", _WORKER], subprocess.PIPE
        self._worker = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, text=True, env=os.environ | settings
        )

    def seconds(self, work: str) -> float:
        assert self._worker.stdin
        assert self._worker.stdout
        print(work, file=self._worker.stdin, flush=True)
        return float(self._worker.stdout.readline())


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("release", type=Path)
    parser.add_argument("stocks", nargs="+", type=Path, help="folders with a BAM run")
    parser.add_argument("--cached", action="store_true", help="does not time the compilation")
    arguments, targets = parser.parse_args(), Targets()
    with tempfile.TemporaryDirectory() as cache:
        folders = (Path(__file__).parents[1], arguments.release)
        both = [Checkout(folder, None if arguments.cached else cache) for folder in folders]
        if not arguments.cached:
            own, other = (checkout.seconds("compile") for checkout in both)
            show("a first run of 10 trials, CPU seconds", own, f"against {other:.3g}")
            targets.at_most("ratio", own / other, 0.5)
        for stock in arguments.stocks:
            for checkout in both:
                checkout.seconds(f"open {stock.resolve()}")
            turns = [[checkout.seconds("evaluate") for checkout in both] for _ in range(_TURNS)]
            own, other = (1e4 * statistics.median(times) for times in zip(*turns, strict=True))
            show(f"{stock.name}: one evaluation, µs", own, f"against {other:.3g}")
            targets.at_most("ratio", statistics.median(ours / theirs for ours, theirs in turns), 2 / 3)
    sys.exit(targets.missed)


if __name__ == "__main__":
    main()
