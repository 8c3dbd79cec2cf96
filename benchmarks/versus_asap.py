"""Prints how many times faster a whole run of 4,000 trials is than as many of ASAP's fits without the Hessian.

    python benchmarks/versus_asap.py EXECUTABLE [STOCK ...]

EXECUTABLE is a compiled ASAP 3. All times are CPU time. By default the stocks are the seven that ASAP fits quickest.
"""

import argparse
import shutil
import statistics
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import sedar66
from measure import WHOLE_RUN, children_seconds, rounded, whole_run_seconds
from real_stocks import print_header, print_row

import mcbe

_STOCKS = (
    "black_sea_bass_north",
    "gb_haddock_2021",
    "gb_yellowtail",
    "mackerel_2023",
    "north_sea_cod",
    "tautog",
    "white_hake",
)


def _asap_seconds(executable: Path, dat: Path) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        program = shutil.copy(executable, Path(scratch, "asap3"))
        shutil.copyfile(dat, Path(scratch, "asap3.dat"))
        started = children_seconds()
        subprocess.run([program, "-nohess", "-nox"], cwd=scratch, capture_output=True, check=False)
        if not Path(scratch, "asap3.par").exists():
            sys.exit(f"{executable} wrote no .par for {dat}")
        return children_seconds() - started


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("executable", type=Path)
    parser.add_argument("stocks", nargs="*", default=_STOCKS)
    arguments, ratios = parser.parse_args(), []
    warnings.simplefilter("ignore", mcbe.AssessmentWarning)
    print_header("stock", "ASAP's fit, s", "whole run, s", "times faster")
    with tempfile.TemporaryDirectory() as scratch:
        for stock in arguments.stocks:
            dat, folder = sedar66.find_shared() / "asap" / stock / "asap3.dat", Path(scratch, stock)
            mcbe.import_assessment(dat.parent, folder)
            # A shared machine's speed drifts, so ASAP is timed before our run and after it.
            before, whole = _asap_seconds(arguments.executable, dat), whole_run_seconds(folder)
            theirs = (before + _asap_seconds(arguments.executable, dat)) / 2
            ratios.append(WHOLE_RUN * theirs / whole)
            print_row(stock, f"{theirs:.2g}", f"{whole:.1f}", rounded(ratios[-1]))
    mean = statistics.geometric_mean(ratios)
    print(
        f"\nWhole runs: {min(ratios):,.0f} to {max(ratios):,.0f} times faster; the geometric mean is {mean:,.0f}."
    )
    sys.exit(min(ratios) < 300 or mean < 500)


if __name__ == "__main__":
    main()
