"""Compares the posterior's effective draws a CPU second with those of ADMB's own MCMC, on one stock.

    python benchmarks/versus_admb_mcmc.py ASSESSMENT EXECUTABLE [--iterations 200000]

ASSESSMENT is a folder from `mcbe import` of a BAM run with its .par, and EXECUTABLE that BAM, compiled. ADMB runs
no MCMC unless the template declares an sdreport variable. It draws no inputs, so the assessment's draws are left
out. Neither side's fit and Hessian are timed, but mcbe's pilot chains and benchmarks are. Needs a POSIX system.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from measure import Targets, show

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.edits import with_changes
from mcbe._assessment.overlay import DELETE
from mcbe._ensemble.trials.chains import autocorrelation_time, warm_up_chains
from mcbe._ensemble.trials.fitter import Fitter
from mcbe._ensemble.trials.pilot import with_pilot
from mcbe._models.bam.placement import DAT_FILE
from mcbe._models.bam.trial_dat import read_map
from mcbe._models.catch_age.model import CatchAgeModel
from mcbe._models.loading import load
from mcbe._models.protocol import Arrays, Floats
from mcbe._models.status import STATUS

_THINNING, _BURN_IN, _TRIALS = 50, 0.05, 4000


def plain_posterior(folder: str | Path) -> CatchAgeModel:
    edits = {"ensemble.method": "posterior", "ensemble.draws": DELETE, "ensemble.filters": DELETE}
    return CatchAgeModel(with_changes(load(folder), edits))


def own_draws(model: CatchAgeModel, count: int = _TRIALS) -> tuple[Arrays, float]:
    """The trials, made in tasks as a run makes them, and their CPU seconds."""
    base = model.fit_base()
    model.warm_up()
    warm_up_chains(model, base)
    started = time.process_time()
    fitter = Fitter(model, with_pilot(model, base), 1, False)
    tasks = np.array_split(range(count), max(count // fitter.trials_per_task, 1))
    found = [fitter.fit(task.tolist(), np.tile(base.inputs, (len(task), 1))) for task in tasks]
    return {
        name: np.concatenate([task[name] for task in found]) for name in STATUS
    }, time.process_time() - started


def results_at(model: CatchAgeModel, points: Floats) -> Arrays:
    posterior = model.posterior(len(points))
    for row, point in enumerate(points):
        posterior.record(row, point)
    return posterior.results(np.zeros(0))


def _seconds(folder: Path, *options: object) -> float:
    before = os.times()
    subprocess.run(["./bam", "-nox", *map(str, options)], cwd=folder, capture_output=True, check=False)
    return sum(os.times()[2:4]) - sum(before[2:4])


def _admb_points(assessment: CheckedAssessment, folder: Path, names: list[str]) -> Floats:
    """The .psv holds a count, and then rows of the active parameters, in the order of the .std."""
    if not (folder / "bam.psv").is_file():
        sys.exit("BAM wrote no .psv; does its template declare an sdreport variable?")
    content = (folder / "bam.psv").read_bytes()
    rows = np.frombuffer(content, float, offset=4).reshape(-1, np.frombuffer(content, np.int32, 1)[0])
    active = [line.split()[1] for line in (folder / "bam.std").read_text(encoding="utf-8").splitlines()[1:]]
    places = read_map(assessment.folder)["parameters"]
    columns = [[active.index(key) + position for key, position in places[name]["par"]] for name in names]
    return np.column_stack([rows[:, parts].sum(axis=1) for parts in columns])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("assessment", type=Path)
    parser.add_argument("executable")
    parser.add_argument("--iterations", type=int, default=200_000)
    arguments = parser.parse_args()
    model = plain_posterior(arguments.assessment)
    ours, own_seconds = own_draws(model)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copy(arguments.executable, folder / "bam")
        shutil.copy(arguments.assessment / DAT_FILE, folder)
        fitting = _seconds(folder)
        admb_seconds = _seconds(folder, "-mcmc", arguments.iterations, "-mcsave", _THINNING) - fitting
        points = _admb_points(model.assessment, folder, model.parameter_names)
    theirs = results_at(model, points[int(_BURN_IN * len(points)) :])

    targets = Targets()
    show("ADMB: CPU seconds", admb_seconds)
    show("mcbe: CPU seconds", own_seconds)
    for name in STATUS:
        rates = []
        for who, draws, seconds in (
            ("ADMB", theirs, (1 - _BURN_IN) * admb_seconds),
            ("mcbe", ours, own_seconds),
        ):
            rates.append(len(draws[name]) / max(autocorrelation_time(draws[name][None]), 1) / seconds)
            ends = ", ".join(f"{end:.3f}" for end in np.quantile(draws[name], [0.05, 0.5, 0.95]))
            show(f"{name}, {who}: effective draws a CPU second", rates[-1], f"5, 50 and 95%: {ends}")
        targets.at_least(f"{name}: mcbe over ADMB", rates[1] / rates[0], 100)
    sys.exit(targets.missed)


if __name__ == "__main__":
    main()
