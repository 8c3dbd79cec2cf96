"""Prints the table of docs/agreement.md: mcbe beside BAM on NOAA's nine assessments.

python benchmarks/agreement.py
"""

import sys
import tempfile
import warnings
from pathlib import Path

from sedar66 import find_shared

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


def _row(shared: Path, stock: str, folder: Path) -> tuple[list[str], bool]:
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


def main() -> None:
    warnings.simplefilter("ignore", mcbe.AssessmentWarning)
    shared, failed = find_shared(), []
    print(f"| {' | '.join(_HEADER)} |\n{'|---' * len(_HEADER)}|")
    with tempfile.TemporaryDirectory() as scratch:
        for stock in sorted(file.parent.name for file in shared.glob("stocks/*/bam.rdat")):
            cells, agrees = _row(shared, stock, Path(scratch) / stock)
            print(f"| {' | '.join(cells)} |", flush=True)
            failed += [] if agrees else [stock]
    if failed:
        sys.exit(f"These do not agree with BAM: {', '.join(failed)}")


if __name__ == "__main__":
    main()
