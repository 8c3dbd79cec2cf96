"""Prints the tables of docs/agreement.md, and fails if a result is outside its tolerance.

    python benchmarks/agreement.py [runs] [trials] [sedar66] [gag2014] [amberjack2008]

With no names it prints them all.
"""

import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from dataclasses import astuple
from pathlib import Path
from typing import Any

import amberjack2008
import gag2014
import numpy as np
import pandas as pd
import sedar66
import xarray as xr

import mcbe

_HEADER = (
    "run",
    "BAM's objective",
    "mcbe − BAM",
    "worst term",
    "worst spawners or F",
    "limit",
    "F/limit: BAM, mcbe",
    "spawners/MSST: BAM, mcbe",
    "refit − BAM",
    "agrees",
)
_ENSEMBLE_HEADER = (
    "quantity",
    "report's base",
    "mcbe's base",
    "report's ensemble",
    "mcbe's ensemble",
    "difference",
)
_DEPARTING = ("amberjack_2008", "spanish_mackerel")
"""Their templates depart from the model, so that agreeing with them would be a fault."""
_TRIALS = 200
Rows = Iterator[tuple[list[str], bool]]
Result = Callable[[xr.Dataset], xr.DataArray]
_RESULTS: dict[str, Result] = {
    "F_MSY": lambda results: results["f_msy"],
    "MSY": lambda results: results["msy"],
    "B_MSY": lambda results: results["b_msy"],
    "SSB_MSY": lambda results: results["ssb_msy"],
    "MSST": lambda results: results["msst"],
    "R_MSY": lambda results: results["r_msy"] / 1000,
    "F/F_MSY": lambda results: results["f_status"],
    "SSB/MSST": lambda results: results["ssb_status"],
    "SSB/SSB_MSY": lambda results: results["ssb_status"] * results["msst"] / results["ssb_msy"],
}
"""By the label before any comma."""
_SEDAR_66 = {
    "fmsy": "F_MSY",
    "msy": "MSY, 1000 lb gutted",
    "bmsy": "B_MSY, t",
    "ssbmsy": "SSB_MSY, t of gonad",
    "msst": "MSST, t of gonad",
    "rmsy": "R_MSY, 1000 fish",
    "f_current_over_fmsy": "F/F_MSY",
    "ssb_over_msst": "SSB/MSST",
    "ssb_over_ssbmsy": "SSB/SSB_MSY",
}
_GAG = {
    "fmsy": "F_MSY",
    "msy": "MSY, 1000 lb gutted",
    "ssbmsy": "SSB_MSY, t",
    "f_current_over_fmsy": "F/F_MSY",
    "ssb_over_msst_1_minus_m": "SSB/MSST",
    "ssb_over_ssbmsy": "SSB/SSB_MSY",
}
_GAG_ABC = dict(zip(range(2015, 2023), (587, 621, 682, 740, 788, 824, 851, 873), strict=True))
"""The report's Table 22, at P* = 0.3."""
_AMBERJACK = {
    "fmsy": ("F_MSY", 0.10),
    "msy": ("MSY, 1000 lb", 0.05),
    "ssbmsy": ("SSB_MSY, t", 0.05),
    "f_2006_over_fmsy": ("F/F_MSY", 0.10),
    "ssb_over_ssbmsy": ("SSB/SSB_MSY", 0.05),
}


def _result(label: str, results: xr.Dataset) -> xr.DataArray:
    return _RESULTS[label.partition(",")[0]](results).compute()


def _import(source: Path, scratch: Path) -> Any:
    edits = Path(__file__).parents[1] / "examples" / "bam" / f"{source.name}.toml"
    return mcbe.import_assessment(
        source, Path(tempfile.mkdtemp(dir=scratch)), edits if edits.exists() else None
    )


def _sources(shared: Path, folders: str = "*stocks") -> list[Path]:
    return sorted((file.parent for file in shared.glob(f"{folders}/*/bam.rdat")), key=lambda path: path.name)


def _run_rows(shared: Path, scratch: Path) -> Rows:
    for source in _sources(shared):
        imported = _import(source, scratch)
        rows = [row for row in imported.comparisons if "from BAM's numbers" not in row.quantity]
        *terms, total = (row for row in rows if row.stage == "terms")
        series = [row for row in rows if "worst year" in row.quantity]
        refit = mcbe.fit(imported.folder)
        statuses = zip(astuple(imported.original_status), astuple(imported.refitted_status), strict=True)
        cells = [
            source.name.replace("_", " "),
            f"{total.original:.6f}".rstrip("0"),
            f"{total.mcbe - total.original:.0e}",
            f"{max(abs(row.mcbe - row.original) for row in terms):.0e}",
            f"{max(abs(row.mcbe / row.original - 1) for row in series):.0e}",
            refit.dataset["f_limit"].attrs["limit"],
            *(f"{theirs:.4f}, {ours:.4f}".replace("nan", "none") for theirs, ours in statuses),
            f"{refit.objective - total.original:.0e}",
            "yes" if imported.agrees else "no",
        ]
        is_as_good = refit.converged and refit.objective < total.original + total.tolerance
        yield cells, not imported.agrees if source.name in _DEPARTING else imported.agrees and is_as_good


def _trial_rows(shared: Path, scratch: Path) -> Rows:
    for source in (source for source in _sources(shared, "more_stocks") if source.name not in _DEPARTING):
        store = scratch / f"{source.name}.zarr"
        mcbe.run(_import(source, scratch).folder, store, _TRIALS, progress=False)
        converged = int((xr.open_zarr(store)["max_gradient"].to_numpy() < 0.01).sum())
        yield [source.name.replace("_", " "), f"{converged}"], converged >= 0.95 * _TRIALS


def _near(
    label: str, published: float, ours: float, tolerance: float, bases: tuple[str, str] = ("", "")
) -> tuple[list[str], bool]:
    change = ours / published - 1
    return [label, *bases, f"{published:g}", f"{ours:.4g}", f"{change:+.1%}"], abs(change) <= tolerance


def _within(label: str, published: float, ours: float, tolerance: float) -> tuple[list[str], bool]:
    return [label, "", "", f"{published}", f"{ours:.3f}", f"{ours - published:+.3f}"], abs(
        ours - published
    ) <= tolerance


def _ensemble_rows(
    folder: Path, report: Path, published: tuple[str, float, float], labels: dict[str, str], tolerance: float
) -> Rows:
    """`published` has the trials kept, and the chances of being overfished and of overfishing."""
    kept = mcbe.run(folder, folder.with_suffix(".zarr"), progress=False)
    base, table = mcbe.fit(folder).dataset, pd.read_csv(report / "benchmarks.csv", index_col="quantity")
    trials = mcbe.load(folder).settings["ensemble"]["trials"]
    yield [f"trials kept of {trials:,}", "", "", published[0], f"{kept.sizes['trial']:,}", ""], True
    yield _within("P(overfished)", published[1], float((kept["ssb_status"] < 1).mean()), 0.03)
    yield _within("P(overfishing)", published[2], float((kept["f_status"] > 1).mean()), 0.03)
    for quantity, label in labels.items():
        estimate, median = table.loc[quantity, ["estimate", "ensemble_median"]]
        bases = f"{estimate:g}", f"{float(_result(label, base)):.4g}"
        yield _near(label, median, float(_result(label, kept).median()), tolerance, bases)


def _sedar66_rows(shared: Path, scratch: Path) -> Rows:
    folder, report = sedar66.write(scratch / "sedar66", shared), shared / "published" / "tilefish_2021"
    return _ensemble_rows(folder, report, ("4,050", 0.417, 0.512), _SEDAR_66, 0.06)


def _gag_rows(shared: Path, scratch: Path) -> Rows:
    folder = gag2014.write(scratch / "gag2014", shared)
    yield from _ensemble_rows(folder, shared / "published" / "gag_2014", ("3,775", 0.025, 0.925), _GAG, 0.05)
    advice = mcbe.project(folder.with_suffix(".zarr"), save=False, progress=False).sel(scenario="pstar_0.30")
    yield _within("multiplier at P* = 0.3", 0.835, float(advice["pstar_multiplier"]), 0.015)
    for year, abc in _GAG_ABC.items():
        yield _near(
            f"ABC {year}, 1000 lb gutted", abc, float(advice["catch_median"].sel(projected_year=year)), 0.06
        )


def _amberjack_rows(shared: Path, scratch: Path) -> Rows:
    folder = amberjack2008.write(scratch / "amberjack2008", shared)
    table = pd.read_csv(
        shared / "published" / "amberjack_2008" / "catch_age_benchmarks.csv", index_col="quantity"
    )
    base = mcbe.fit(folder).dataset
    replicates = mcbe.diagnose(folder, spawner_recruit=1000, progress=False)["spawner_recruit"].to_dataset()
    for quantity, (label, tolerance) in _AMBERJACK.items():
        estimate, low, high = table.loc[quantity, ["estimate", "bootstrap_p10", "bootstrap_p90"]]
        (_, _, _, *cells), agrees = _near(label, estimate, float(_result(label, base)), tolerance)
        ours = np.nanpercentile(_result(label, replicates), [10, 90])
        yield [label, *cells, f"{low:g} to {high:g}", f"{ours[0]:.4g} to {ours[1]:.4g}"], agrees


_TABLES: dict[str, tuple[tuple[str, ...], Callable[[Path, Path], Rows]]] = {
    "runs": (_HEADER, _run_rows),
    "trials": (("run", f"trials of {_TRIALS} that converge"), _trial_rows),
    "sedar66": (_ENSEMBLE_HEADER, _sedar66_rows),
    "gag2014": (_ENSEMBLE_HEADER, _gag_rows),
    "amberjack2008": (
        (
            "quantity",
            "report's base",
            "mcbe's base",
            "difference",
            "report's 10% to 90%",
            "mcbe's 10% to 90%",
        ),
        _amberjack_rows,
    ),
}


def _print_table(header: tuple[str, ...], rows: Rows) -> list[str]:
    """Gives the names of the rows that disagree."""
    print(f"| {' | '.join(header)} |\n{'|---' * len(header)}|")
    failed = []
    for cells, agrees in rows:
        print(f"| {' | '.join(cells)} |", flush=True)
        failed += [] if agrees else [cells[0]]
    print()
    return failed


def main() -> None:
    if not set(sys.argv[1:]) <= _TABLES.keys():
        sys.exit(__doc__)
    warnings.simplefilter("ignore", mcbe.AssessmentWarning)
    shared, failed = sedar66.find_shared(), []
    with tempfile.TemporaryDirectory() as scratch:
        for header, rows in (_TABLES[name] for name in sys.argv[1:] or _TABLES):
            failed += _print_table(header, rows(shared, Path(scratch)))
    if failed:
        sys.exit(f"These do not agree with NOAA: {', '.join(failed)}")


if __name__ == "__main__":
    main()
