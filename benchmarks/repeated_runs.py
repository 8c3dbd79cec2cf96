"""Runs one small ensemble again and again on processes or a queue, and compares each store with that of threads.

Faults in connections come and go, so one clean run shows little.

    python benchmarks/repeated_runs.py 20 --processes 2
    python benchmarks/repeated_runs.py 5 --cluster slurm.toml
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import xarray as xr

ASSESSMENT = Path(__file__).parents[1] / "tests" / "fixtures" / "format_1" / "assessment"
SIGNS_OF_TROUBLE = ("Traceback", "Error", "ERROR", "distributed.")


def run(store: Path, options: list[str]) -> xr.DataTree:
    command = [sys.executable, "-m", "mcbe", "run", str(ASSESSMENT), "-o", str(store), "--trials", "40"]
    done = subprocess.run([*command, *options], capture_output=True, text=True)
    if done.returncode or any(sign in done.stderr for sign in SIGNS_OF_TROUBLE):
        sys.exit(f"The run did not end cleanly:\n{done.stderr}")
    return xr.open_datatree(store, engine="zarr", chunks=None)


def main(count: int, options: list[str]) -> None:
    with tempfile.TemporaryDirectory(dir=".") as folder:  # Where a queue's nodes can see it.
        threads = run(Path(folder, "threads.zarr"), ["--workers", "1"])
        for number in range(1, count + 1):
            xr.testing.assert_equal(run(Path(folder, f"{number}.zarr"), options), threads)
            print(f"Run {number} of {count} ended cleanly, and equals that of threads.", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2:])
