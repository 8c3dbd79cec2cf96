"""Prints the tables of docs/agreement.md: NOAA's nine assessments, and the ensemble of SEDAR 66.

python benchmarks/agreement.py
"""

import sys
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import pandas as pd
import sedar66
import xarray as xr

import mcbe

_HEADER = (
    "stock",
    "BAM's objective",
    "mcbe − BAM",
    "worst term",
    "worst spawners or F",
    "limit",
    "F/limit: BAM, mcbe",
    "spawners/MSST: BAM, mcbe",
    "refit − BAM",
)
_ENSEMBLE_HEADER = (
    "quantity",
    "report's base",
    "mcbe's base",
    "report's ensemble",
    "mcbe's ensemble",
    "difference",
)
_TABLE_18: dict[str, tuple[str, Callable[[xr.Dataset], xr.DataArray]]] = {
    "fmsy": ("F_MSY", lambda results: results["f_msy"]),
    "msy": ("MSY, 1000 lb gutted", lambda results: results["msy"]),
    "bmsy": ("B_MSY, t", lambda results: results["b_msy"]),
    "ssbmsy": ("SSB_MSY, t of gonad", lambda results: results["ssb_msy"]),
    "msst": ("MSST, t of gonad", lambda results: results["msst"]),
    "rmsy": ("R_MSY, 1000 fish", lambda results: results["r_msy"] / 1000),
    "f_current_over_fmsy": ("F/F_MSY", lambda results: results["f_status"]),
    "ssb_over_msst": ("SSB/MSST", lambda results: results["ssb_status"]),
    "ssb_over_ssbmsy": ("SSB/SSB_MSY", lambda results: results["ssb"].isel(year=-1) / results["ssb_msy"]),
}


def _stock_row(shared: Path, stock: str, folder: Path) -> tuple[list[str], bool]:
    edits = Path(__file__).parents[1] / "examples" / "bam" / f"{stock}.toml"
    imported = mcbe.import_assessment(shared / "stocks" / stock, folder, edits if edits.exists() else None)
    rows = {row.quantity: row for row in imported.comparisons}
    terms = list(rows.values())[: list(rows).index("objective")]
    series = [row for name, row in rows.items() if "worst year" in name]
    f_status = next(row for name, row in rows.items() if name.startswith("current F / "))
    total, refit = rows["objective"], mcbe.fit(folder)
    cells = [
        stock.replace("_", " "),
        f"{total.original:.6f}",
        f"{total.mcbe - total.original:.0e}",
        f"{max(abs(row.mcbe - row.original) for row in terms):.0e}",
        f"{max(abs(row.mcbe / row.original - 1) for row in series):.0e}",
        f_status.quantity.removeprefix("current F / "),
        *(f"{row.original:.4f}, {row.mcbe:.4f}" for row in (f_status, rows["spawners / MSST"])),
        f"{refit.objective - total.original:.0e}",
    ]
    return cells, imported.agrees and refit.converged and refit.objective < total.original + 1e-3


def _ensemble_rows(shared: Path, scratch: Path) -> Iterator[tuple[list[str], bool]]:
    folder = sedar66.write(scratch / "sedar66", shared)
    mcbe.run(folder, scratch / "sedar66.zarr")
    kept, base = mcbe.open(scratch / "sedar66.zarr"), mcbe.fit(folder).dataset
    yield ["trials kept of 4,200", "", "", "4,050", f"{kept.sizes['trial']:,}", ""], True
    chances = {
        "P(overfished)": (0.417, kept["ssb_status"] < 1),
        "P(overfishing)": (0.512, kept["f_status"] > 1),
    }
    for name, (published, is_so) in chances.items():
        ours = float(is_so.mean())
        yield (
            [name, "", "", f"{published}", f"{ours:.3f}", f"{ours - published:+.3f}"],
            abs(ours - published) <= 0.03,
        )
    table = pd.read_csv(shared / "published" / "tilefish_2021" / "benchmarks.csv", index_col="quantity")
    for quantity, (name, result) in _TABLE_18.items():
        estimate, median = table.loc[quantity, ["estimate", "ensemble_median"]]
        ours = float(result(kept).compute().median())
        cells = [f"{estimate:g}", f"{float(result(base)):.4g}", f"{median:g}", f"{ours:.4g}"]
        yield [name, *cells, f"{ours / median - 1:+.1%}"], abs(ours / median - 1) <= 0.06


def _print_table(header: tuple[str, ...], rows: Iterable[tuple[list[str], bool]]) -> list[str]:
    """Gives the names of the rows that disagree."""
    print(f"| {' | '.join(header)} |\n{'|---' * len(header)}|")
    failed = []
    for cells, agrees in rows:
        print(f"| {' | '.join(cells)} |", flush=True)
        failed += [] if agrees else [cells[0]]
    print()
    return failed


def main() -> None:
    warnings.simplefilter("ignore", mcbe.AssessmentWarning)
    shared = sedar66.find_shared()
    stocks = sorted(file.parent.name for file in shared.glob("stocks/*/bam.rdat"))
    with tempfile.TemporaryDirectory() as scratch:
        failed = _print_table(_HEADER, (_stock_row(shared, stock, Path(scratch) / stock) for stock in stocks))
        failed += _print_table(_ENSEMBLE_HEADER, _ensemble_rows(shared, Path(scratch)))
    if failed:
        sys.exit(f"These do not agree with NOAA: {', '.join(failed)}")


if __name__ == "__main__":
    main()
