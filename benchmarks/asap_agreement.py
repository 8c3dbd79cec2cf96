"""Prints the table of ASAP's assessments in docs/agreement.md, and fails if a result is outside its tolerance.

python benchmarks/asap_agreement.py [--trials 200] [STOCK ...]
"""

import argparse
import math
import sys
import tempfile
import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import sedar66
import xarray as xr

import mcbe
from mcbe._formats.asap.folder import AsapFiles, read_files
from mcbe._importers.asap.convert import checked, draft_of, estimates
from mcbe._importers.imported import Comparison
from mcbe._models.catch_age.model import CatchAgeModel

_HEADER = (
    "stock",
    "ASAP's objective",
    "mcbe − ASAP",
    "worst term",
    "worst year",
    "worst benchmark",
    "worst standard error",
    "refit − ASAP",
    "trials converged",
)
_VARIANCE_OF_MEAN = 1 / 20_000
"""ADMB holds the mean deviation near 0 by 10,000 times its square, and so adds this to each one's variance."""


def standard_errors(files: AsapFiles) -> dict[str, tuple[float, float]]:
    """By parameter, ASAP's and mcbe's, where both have one. mcbe's are at the optimum nearest ASAP's."""
    draft = draft_of(files.given)
    model, listed = CatchAgeModel(checked(draft)), estimates(draft, files)
    fit = model.fit_from({name: listed[name] for name in model.parameter_names}).dataset
    ours, years = fit["standard_error"].to_series().dropna(), files.given.years
    lacking = set(model.parameter_names) - set(ours.index)
    is_estimated = {
        "sel_params": [guess.phase > 0 for curve in files.given.blocks for guess in curve.parameters],
        "index_sel_params": [
            guess.phase > 0 for index in files.given.indices for guess in index.curve.parameters
        ],
    }
    curves = [name for name in listed if name.startswith("selectivity.")]
    groups: dict[str, Iterable[str]] = {
        "sel_params": np.compress(is_estimated["sel_params"], curves),
        "index_sel_params": np.compress(
            is_estimated["index_sel_params"], curves[len(is_estimated["sel_params"]) :]
        ),
        "log_Fmult_year1": [f"fleets.{name}.log_f.{years[0]}" for name in draft.fleet_names],
        "log_recruit_devs": [f"recruitment.deviations.{year}" for year in years],
        "log_N_year1_devs": [f"initial.deviations.{age}" for age in draft.ages[1:]],
        "log_q_year1": [f"indices.{name}.log_q" for name in draft.index_names],
        "log_SR_scaler": [f"recruitment.log_{'r0' if files.given.recruitment.scale_is_r0 else 's0'}"],
        "SR_steepness": ["recruitment.steepness"],
    }
    # ASAP prints an error even at a bound, and for the middle of a step whose width nothing informs.
    steps = tuple(
        name.removesuffix("width") for name in curves if name.endswith(".width") and name in lacking
    )
    undefined = [name for name in curves if abs(listed[name]) < 1e-6 or name.startswith(steps)]
    return {
        str(name): (
            math.sqrt(error**2 - _VARIANCE_OF_MEAN * (group == "log_recruit_devs")),
            float(ours[name]),
        )
        for group, names in groups.items()
        if group in files.std
        for name, error in zip(names, files.std[group][1], strict=True)
        if name in ours and name not in undefined
    }


def _worst(differences: list[float], style: str = ".0e") -> str:
    return format(max(map(abs, differences)), style) if differences else "none listed"


def _relative(rows: list[Comparison]) -> list[float]:
    return [row.mcbe / row.original - 1 for row in rows]


def _row(source: Path, scratch: Path, trials: int) -> tuple[list[str], bool]:
    imported = mcbe.import_assessment(source, scratch / source.name)
    rows = list(imported.comparisons)
    place = [row.quantity for row in rows].index("objective")
    total, yearly = rows[place], [row for row in rows if "worst year" in row.quantity]
    errors = [ours / theirs - 1 for theirs, ours in standard_errors(read_files(source)).values()]
    refit = mcbe.fit(imported.folder).objective - total.original
    store = scratch / f"{source.name}.zarr"
    mcbe.run(imported.folder, store, trials, workers=1, progress=False)
    converged = int((xr.open_zarr(store)["max_gradient"] < 0.01).sum())
    cells = [
        source.name.replace("_", " "),
        f"{total.original:.5f}",
        f"{total.mcbe - total.original:.0e}",
        _worst([row.mcbe - row.original for row in rows[:place]]),
        _worst(_relative(yearly)),
        _worst(_relative(rows[place + 1 + len(yearly) :])),
        _worst(errors, ".1%"),
        f"{refit:.2f}" if abs(refit) > 0.01 else f"{refit:.0e}",
        f"{converged} of {trials}",
    ]
    has_errors_right = all(abs(error) <= 0.02 for error in errors)
    return cells, imported.agrees and has_errors_right and refit < 1e-3 and converged >= 0.95 * trials


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stocks", nargs="*")
    parser.add_argument("--trials", type=int, default=200)
    arguments, folder, passed = parser.parse_args(), sedar66.find_shared() / "asap", True
    warnings.simplefilter("ignore", mcbe.AssessmentWarning)
    print(f"| {' | '.join(_HEADER)} |\n{'|---' * len(_HEADER)}|")
    with tempfile.TemporaryDirectory() as scratch:
        for stock in arguments.stocks or sorted(path.name for path in folder.iterdir() if path.is_dir()):
            cells, is_right = _row(folder / stock, Path(scratch), arguments.trials)
            print(f"| {' | '.join(cells)} |", flush=True)
            passed &= is_right
    sys.exit(0 if passed else "A result is outside its tolerance.")


if __name__ == "__main__":
    main()
