"""Measures how often each method's intervals hold the truth, with the assessment's draws and without them.

    python benchmarks/intervals.py [ASSESSMENT]

It also times `mcbe diagnose --coverage 100` and 4,000 posterior trials, on two workers.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
from measure import Targets, show, workload

import mcbe
from mcbe._models.status import STATUS
from mcbe._results.diagnostics.calibration import coverage_table, overall_calibration


def _timed(name: str, action: Callable[[], Any], targets: Targets, limit: float) -> Any:
    started, cpu = time.perf_counter(), time.process_time()
    result = action()
    targets.at_most(f"{name}: seconds", time.perf_counter() - started, limit)
    show(f"{name}: CPU seconds", time.process_time() - cpu)
    return result


def _print(result: Any) -> None:
    stocks = result["coverage"].to_dataset()
    rows = coverage_table(stocks)
    shown = rows[rows["quantity"].isin([*STATUS, "f_msy", "msy"])]
    with pd.option_context("display.width", 120, "display.max_columns", None, "display.precision", 2):
        print(shown.pivot(index=["quantity", "method"], columns="level", values=["covered", "truth_above"]))
        print(overall_calibration(stocks), flush=True)


def main() -> None:
    targets = Targets()
    run = partial(mcbe.run, method="posterior", workers=2, progress=False)
    diagnose = partial(mcbe.diagnose, coverage=100, workers=2, progress=False)
    with workload(__doc__) as (folder, scratch):
        assessment = mcbe.load(folder)
        run(assessment, scratch / "compiled.zarr", 1)
        _timed("4,000 posterior trials", partial(run, assessment, scratch / "all.zarr", 4000), targets, 120)
        _print(_timed("coverage of 100 stocks", partial(diagnose, assessment), targets, 180))
        print("Without draws or filters:")
        _print(diagnose(assessment.replace({"ensemble.draws": "none", "ensemble.filters": "none"})))
    sys.exit(targets.missed)


if __name__ == "__main__":
    main()
