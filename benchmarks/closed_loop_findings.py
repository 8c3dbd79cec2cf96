"""What docs/closed_loop_findings.md reports: how often assessments converge, and what P* and the schedule do.

    python benchmarks/closed_loop_findings.py convergence
    python benchmarks/closed_loop_findings.py schedules --keep FOLDER

Nothing here is timed. With --keep, the stores stay in that folder, and a second call reads or extends them.
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import sedar66
import xarray as xr
from real_stocks import print_header, print_row

import mcbe
from mcbe._results.loop.metrics import is_overfishing, paired_difference
from mcbe._wording import format_estimate

_SOURCES = {
    "gag": "stocks/gag",
    "gag_plus_group": "stocks/gag",
    "red_snapper": "stocks/red_snapper",
    "red_porgy": "stocks/red_porgy",
    "summer_flounder": "asap/summer_flounder",
    "north_sea_cod": "asap/north_sea_cod",
}
_INDICES = {"tilefish": "sBL", "gag": "sVD", "gag_plus_group": "sVD"}
"""Each stock's fishery-independent index."""
EVERY_FIVE = {"pstar": 0.3, "every": 5, "lag": 3}


def ensemble(stock: str, folder: Path, trials: int, workers: int | None) -> Path:
    """The store of a real stock, with its published draws where examples/bam has them."""
    assessment, store = folder / stock, folder / f"{stock}.zarr"
    if not assessment.exists() and stock == "tilefish":
        sedar66.write(assessment)
    elif not assessment.exists():
        source = sedar66.find_shared() / _SOURCES[stock]
        edits = Path(__file__).parents[1] / "examples" / "bam" / f"{source.name}.toml"
        mcbe.import_assessment(source, assessment, edits if edits.exists() else None)
    mended = {"compatibility.drop_old_ages": "none"} if stock == "gag_plus_group" else {}
    mcbe.run(mcbe.load(assessment).replace(mended), store, trials, workers=workers, progress=False)
    return store


def _convergence(folder: Path, stocks: list[str], replicates: int, workers: int | None) -> None:
    print_header("stock", "assessments", "converged")
    for stock in stocks:
        store, output = ensemble(stock, folder, 2 * replicates, workers), folder / f"{stock}-convergence.zarr"
        loop = mcbe.mse(store, output, {"five": EVERY_FIVE}, replicates=replicates, years=50, workers=workers)
        made, converged = (int(loop[name][..., 1:].sum()) for name in ("assessed", "converged"))
        print_row(stock, f"{made:,}", f"{converged:,} ({converged / made:.1%})")


def _percent(value: float, error: float) -> str:
    return format_estimate(100 * value, 100 * error)


def _row(run: xr.Dataset, five: xr.Dataset) -> list[str]:
    def metric(name: str, period: str = "all") -> str:
        return _percent(*(float(run[key].sel(metric=name, period=period)) for key in ("value", "error")))

    landings = paired_difference(
        run["landings"] / five["landings"].mean(), five["landings"] / five["landings"].mean()
    )
    advised = (
        is_overfishing(each["f_status"].where(each["advice"].notnull(), drop=True)) for each in (run, five)
    )
    return [
        metric("overfishing_under_advice"),
        _percent(*paired_difference(*advised)),
        metric("overfished", "last_10"),
        _percent(*landings),
        *map(metric, ("variability", "ssb_bias", "failed")),
    ]


def _schedules(folder: Path, stocks: list[str], replicates: int, workers: int | None) -> None:
    for stock in stocks:
        index = {"between": "index", "index": _INDICES[stock], "lags": {"indices": {_INDICES[stock]: 1}}}
        procedures = {
            f"every {every}{', index' * bool(keys)}": EVERY_FIVE | {"every": every} | keys
            for keys in ({}, index)
            for every in (5, 10)
        }
        store, output = ensemble(stock, folder, 1000, workers), folder / f"{stock}-schedules.zarr"
        loop = mcbe.mse(store, output, procedures, replicates=replicates, years=50, workers=workers).isel(
            scenario=0
        )
        print_header(
            stock,
            "overfishing",
            "against every 5",
            "overfished",
            "landings",
            "yearly change",
            "bias",
            "failed",
        )
        for name in procedures:
            print_row(name, *_row(loop.sel(procedure=name), loop.isel(procedure=0)))
        by_period = loop.isel(procedure=0).sel(metric="overfishing_under_advice")
        print(
            "Overfishing by period:",
            *map(_percent, by_period["value"].values, by_period["error"].values),
            sep="  ",
        )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("question", choices=["convergence", "schedules"])
    parser.add_argument("--only", nargs="+", choices=["tilefish", *_SOURCES])
    parser.add_argument(
        "--replicates", type=int, help="by default, 50 for convergence and 400 for the schedules"
    )
    parser.add_argument("--workers", type=int)
    parser.add_argument("--keep", type=Path, metavar="FOLDER")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", mcbe.AssessmentWarning)
    measure, stocks, replicates = {
        "convergence": (
            _convergence,
            [stock for stock in ("tilefish", *_SOURCES) if stock != "gag_plus_group"],
            50,
        ),
        "schedules": (_schedules, list(_INDICES), 400),
    }[arguments.question]
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(exist_ok=True)
        measure(folder, arguments.only or stocks, arguments.replicates or replicates, arguments.workers)


if __name__ == "__main__":
    main()
