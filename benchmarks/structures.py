"""Seconds for twelve structures of tilefish with 4,000 trials in all, as one command on two cores."""

import argparse
import sys
import tempfile
import warnings
from pathlib import Path

from measure import Targets, measure_run

import mcbe

GRID = {
    "steepness": {
        name: {"recruitment.steepness": value, "ensemble.draws.steepness": "none"}
        for name, value in {"low": 0.5, "middle": 0.6, "high": 0.75}.items()
    },
    "indices": {"both": {}, "survey": {"indices.longline": "none"}},
    "handline": {
        "domed": {},
        "flat": {
            "fleets.handline.selectivity": "handline_early",
            "selectivity.handline_late": "none",
            "ensemble.filters.away_from_bounds": [
                "recruitment.log_r0",
                "selectivity.longline_late.descending_slope",
            ],
        },
    },
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=4000)
    trials, targets = parser.parse_args().trials, Targets()
    warnings.simplefilter("ignore", mcbe.AssessmentWarning)
    with tempfile.TemporaryDirectory() as scratch:
        mcbe.run("tilefish", Path(scratch, "compiles.zarr"), 2, progress=False)
        stock = mcbe.load("tilefish").replace({"ensemble.structure_grid": GRID}).write(Path(scratch, "stock"))
        store = Path(scratch, "twelve.zarr")
        targets.at_most("seconds", measure_run(stock, store, trials, 2).seconds, 30)
        structures = mcbe.summary(store).structures
    targets.at_least("structures with kept trials", (structures["kept"] > 0).sum(), 12)
    targets.at_least("trials", structures["trials"].sum(), trials)
    sys.exit(targets.missed)


if __name__ == "__main__":
    main()
