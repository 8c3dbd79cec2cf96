"""Prints the time and the peak memory of each command on a large ensemble of SEDAR 66 tilefish.

    python benchmarks/memory.py [--trials 100000] [--only summary report ...]

It needs a POSIX system, and about 20 GB of disk for a million trials, in the folder that TMPDIR names.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import sedar66
from real_stocks import print_header, print_row

_COMMANDS = {
    "summary": ["summary"],
    "project": ["project"],
    "report": ["report", "-o", "out/report.html"],
    "netcdf": ["export", "-o", "out/all.nc"],
    "csv": ["export", "-o", "out/tables"],
}
_MOST_GIGABYTES, _AT_TRIALS = 1, 100_000


def _measure(name: str, arguments: list[str], folder: Path) -> float:
    """Runs the command, prints its row, and returns its gigabytes."""
    (folder / "out").mkdir()
    started = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "mcbe", *arguments], cwd=folder, stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"mcbe {' '.join(arguments)} failed")
    gigabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    print_row(name, f"{time.perf_counter() - started:,.0f}", f"{gigabytes:.2f}")
    shutil.rmtree(folder / "out")
    return gigabytes


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--trials", type=int, default=_AT_TRIALS)
    parser.add_argument("--only", nargs="+", choices=_COMMANDS, default=list(_COMMANDS), help="after the run")
    arguments = parser.parse_args()
    print_header("command", "seconds", "peak memory, GB")
    with tempfile.TemporaryDirectory() as name:
        sedar66.write(Path(name, "sedar66"))
        run = ["run", "sedar66", "-o", "store.zarr", "--trials", str(arguments.trials), "--workers", "2"]
        peaks = [_measure("run", run, Path(name))]
        peaks += [_measure(each, [*_COMMANDS[each], "store.zarr"], Path(name)) for each in arguments.only]
    sys.exit(arguments.trials <= _AT_TRIALS and max(peaks) > _MOST_GIGABYTES)


if __name__ == "__main__":
    main()
