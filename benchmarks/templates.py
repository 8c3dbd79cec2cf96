"""Prints how many times faster than its compiled program a whole run of each template is.

    python benchmarks/templates.py FOLDER [COMPILED]

FOLDER has a folder for each stock, with its .tpl and data files. The program that ADMB compiled has the template's
name, and lies in that folder or in the one of the same name under COMPILED. Without it, mcbe alone is timed. All
times are CPU time, which needs a POSIX system. A whole run is the command `mcbe run` with 4,000 trials, from
starting Python to saving the figure. The program fits some of the same trials, as NOAA runs it: -est -nox.
"""

import statistics
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import xarray as xr
from measure import WHOLE_RUN, Targets, children_seconds, measure_run, rounded
from real_stocks import parser_for, print_header, print_row

import mcbe


def _seconds_of(*command: str | Path, folder: Path | None = None) -> float:
    started = children_seconds()
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return children_seconds() - started


def _admb_trial(program: Path, store: Path, trial: int) -> tuple[float, float]:
    """The seconds that ADMB's program takes for one of the store's trials, and its objective less mcbe's."""
    folder = store.with_suffix(f".{trial}")
    mcbe.write_trial(store, trial, folder)
    (folder / program.name).symlink_to(program.absolute())
    seconds = _seconds_of(f"./{program.name}", "-est", "-nox", folder=folder)
    header = (folder / f"{program.name}.par").read_text(encoding="utf-8").partition("value =")[2]
    ours = xr.open_zarr(store)["objective"].sel(trial=trial)
    return seconds, float(header.split()[0]) - float(ours)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("compiled", nargs="?", type=Path)
    parser.add_argument("--admb-trials", type=int, default=3, help="how many trials the program is timed on")
    arguments, ratios, peaks, first_fits = parser.parse_args(), [], [], []
    warnings.simplefilter("ignore", mcbe.AssessmentWarning)
    mcbe.fit("template")  # The kernels are compiled once, at their first use.
    print_header(
        "stock",
        "import and base fit, s",
        "whole run, s",
        "memory, GB",
        "ADMB's trial, s",
        "times faster",
        "ADMB's objective less mcbe's",
    )
    for template in sorted(arguments.stocks.glob("*/*.tpl")):
        name = template.parent.name
        if name not in (arguments.only or [name]):
            continue
        with tempfile.TemporaryDirectory() as scratch:
            folder, store, command = (
                Path(scratch, name),
                Path(scratch, "store.zarr"),
                (sys.executable, "-m", "mcbe"),
            )
            first_fits.append(
                _seconds_of(*command, "import", template, "-o", folder) + _seconds_of(*command, "fit", folder)
            )
            if "results" not in mcbe.load(folder).settings:  # It has no mapping, and so no ensemble.
                print_row(name, f"{first_fits[-1]:.0f}", *[""] * 5)
                continue
            started = children_seconds()
            peaks.append(measure_run(folder, store, WHOLE_RUN, workers=1).gigabytes)
            whole, beside = children_seconds() - started, [""] * 3
            if (program := (arguments.compiled or arguments.stocks) / name / template.stem).exists():
                seconds, gaps = zip(
                    *(_admb_trial(program, store, trial) for trial in range(arguments.admb_trials)),
                    strict=True,
                )
                ratios.append(WHOLE_RUN * statistics.mean(seconds) / whole)
                beside = [
                    f"{statistics.mean(seconds):.2g}",
                    rounded(ratios[-1]),
                    f"{min(gaps):.1g} to {max(gaps):.1g}",
                ]
            print_row(name, f"{first_fits[-1]:.0f}", f"{whole:.0f}", f"{peaks[-1]:.2f}", *beside)
    targets = Targets()
    targets.at_most("From the files to the base fit, s", max(first_fits), 30)
    if peaks:
        targets.at_most("Memory, GB", max(peaks), 1)
    if ratios:
        targets.at_least("Times faster, at least", min(ratios), 100)
        targets.at_least("Times faster, geometric mean", statistics.geometric_mean(ratios), 300)
    sys.exit(targets.missed)


if __name__ == "__main__":
    main()
