"""The closed loop's speed: SEDAR 66 tilefish as one command, and a simulated year of red porgy.

    python benchmarks/closed_loop.py --release ../release

The release is a checkout of bf98a6a, whose ordinary trials are the yardstick for an assessment in the loop.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import psutil
import xarray as xr
from closed_loop_findings import ensemble
from measure import Targets, children_seconds, show

_YEARS, _TRIALS = 50, 2000
_PROCEDURE = "[mse.procedures.every_five]\npstar = 0.3\nevery = 5\nlag = 3\n"


def _loop(store: Path, replicates: int, workers: int) -> tuple[float, float, float, int]:
    """The seconds on the clock and of CPU, the peak gigabytes, and how many assessments were fitted."""
    output, procedures = store.with_name("loop.zarr"), store.with_name("procedures.toml")
    procedures.write_text(_PROCEDURE, encoding="utf-8")
    options = [f"--replicates={replicates}", f"--years={_YEARS}", f"--workers={workers}", "--overwrite"]
    command = [sys.executable, "-m", "mcbe", "mse", store, "-o", output, "--procedures", procedures, *options]
    started, used, peak = time.perf_counter(), children_seconds(), 0
    with subprocess.Popen(
        list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as run:
        while run.poll() is None:
            peak = max(peak, psutil.Process(run.pid).memory_info().rss)
            time.sleep(0.1)
    if run.returncode:
        sys.exit(f"mcbe mse ended with status {run.returncode}")
    seconds, used = time.perf_counter() - started, children_seconds() - used
    return seconds, used, peak / 1e9, int(xr.open_zarr(output, chunks=None)["assessed"][..., 1:].sum())


def _release_trial(release: Path, folder: Path) -> float:
    """The CPU seconds that one more trial adds to a run of the release, on its own SEDAR 66 tilefish."""
    settings = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (release, release / "model")))}

    def seconds(*arguments: object) -> float:
        started, command = children_seconds(), [sys.executable, *map(str, arguments)]
        subprocess.run(command, cwd=folder, env=settings, check=True, capture_output=True)
        return children_seconds() - started

    seconds(release / "benchmarks" / "sedar66.py", "released")
    run = ("-m", "mcbe", "run", "released", "-o", "released.zarr", "--overwrite", "--workers=1", "--trials")
    _, few, many = (seconds(*run, trials) for trials in (10, 10, 10 + _TRIALS))  # The first compiles.
    return (many - few) / _TRIALS


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--release", type=Path, help="a checkout of the release")
    parser.add_argument("--replicates", type=int, default=1000)
    parser.add_argument("--porgy", type=int, default=0, metavar="REPLICATES", help="also times red porgy")
    arguments, targets = parser.parse_args(), Targets()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        store = ensemble("tilefish", Path(scratch), max(arguments.replicates, 50), 2)
        _loop(store, 1, 1)  # Compiles whatever the ensemble did not.
        _, setting_up, _, few = _loop(store, 1, 1)
        seconds, used, gigabytes, fitted = _loop(store, arguments.replicates, 2)
        targets.at_most(
            f"{arguments.replicates:,} replicates of {_YEARS} years on two cores, seconds", seconds, 60
        )
        targets.at_most("peak memory, GB", gigabytes, 1)
        each = (used - setting_up) / (fitted - few)
        show("an assessment, with its five years and its advice, CPU ms", 1e3 * each)
        if arguments.release:
            trial = _release_trial(arguments.release.resolve(), Path(scratch))
            show("a trial of the release, CPU ms", 1e3 * trial)
            targets.at_most("an assessment over that trial", each / trial, 10)
        if arguments.porgy:
            used = _loop(ensemble("red_porgy", Path(scratch), arguments.porgy, 2), arguments.porgy, 1)[1]
            show(
                "red porgy: a simulated year, start-up included, CPU ms",
                1e3 * used / (arguments.porgy * _YEARS),
            )
    sys.exit(targets.missed)


if __name__ == "__main__":
    main()
