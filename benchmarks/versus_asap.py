"""Compares the CPU time of a trial with that of ASAP's own fit without the Hessian.

    python benchmarks/versus_asap.py EXECUTABLE [STOCK ...] [--trials 500]

EXECUTABLE is a compiled ASAP 3. Its time is that of its own process, so this needs a POSIX system. mcbe's includes
restarts, benchmarks and results, and leaves out the base fit and the pilot.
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
from measure import Targets, show

from mcbe._ensemble.trials.pilot import with_pilot
from mcbe._ensemble.trials.sampler import Sampler
from mcbe._formats.asap.folder import read_files
from mcbe._importers.asap.convert import checked, draft_of
from mcbe._models.registry import model_for

_STOCKS = ("gb_haddock_2021", "mackerel_2023", "white_hake")


def _asap_seconds(executable: Path, dat: Path) -> tuple[float, float]:
    """Its CPU time and its objective."""
    with tempfile.TemporaryDirectory() as scratch:
        program = shutil.copy(executable, Path(scratch, "asap3"))
        shutil.copyfile(dat, Path(scratch, "asap3.dat"))
        before = os.times()
        subprocess.run([program, "-nohess", "-nox"], cwd=scratch, capture_output=True, check=False)
        after, par = os.times(), read_files(Path(scratch, "asap3.dat")).par
    if par is None:
        sys.exit(f"{executable} wrote no .par for {dat}")
    seconds = after.children_user + after.children_system - before.children_user - before.children_system
    return seconds, par.objective


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("executable", type=Path)
    parser.add_argument("stocks", nargs="*", default=_STOCKS)
    parser.add_argument("--trials", type=int, default=500)
    arguments, targets = parser.parse_args(), Targets()
    for stock in arguments.stocks:
        dat = sedar66.find_shared() / "asap" / stock / "asap3.dat"
        model = model_for(checked(draft_of(read_files(dat).given)))
        base = with_pilot(model, model.fit_base())
        values = Sampler(model, base, 1).draw(range(arguments.trials))[0]
        started = time.process_time()
        model.fit_trials(base, values, False)
        ours = (time.process_time() - started) / len(values)
        theirs, objective = _asap_seconds(arguments.executable, dat)
        show(
            f"{stock}: ASAP's CPU seconds", theirs, f"objective less mcbe's: {objective - base.objective:.0e}"
        )
        show(f"{stock}: mcbe's CPU milliseconds a trial", 1e3 * ours)
        targets.at_least(f"{stock}: ratio", theirs / ours, 500)
    sys.exit(targets.missed)


if __name__ == "__main__":
    main()
