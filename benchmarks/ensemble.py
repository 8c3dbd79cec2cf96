"""Time, memory and convergence of 4,000 trials on two cores, without and with the Hessian filter."""

import sys

import xarray as xr
from measure import Targets, measure_run, workload
from real_stocks import FILTERED_GRADIENT

from mcbe._assessment.edits import with_changes
from mcbe._assessment.write import write
from mcbe._models.loading import load


def main() -> None:
    targets = Targets()
    with workload(__doc__) as (assessment, scratch):
        for name, hessian, seconds in (("without Hessian", False, 30), ("with Hessian", True, 90)):
            edits = {"ensemble": {"filters": {"positive_definite_hessian": hessian}}}
            folder = write(with_changes(load(assessment), edits), scratch / name)
            store = scratch / f"{name}.zarr"
            cost = measure_run(folder, store, trials=4000, workers=2)
            converged = float((xr.open_zarr(store)["max_gradient"] < FILTERED_GRADIENT).mean())
            targets.at_most(f"{name}: seconds", cost.seconds, seconds)
            targets.at_most(f"{name}: peak memory, GB", cost.gigabytes, 1.5)
            targets.at_least(f"{name}: % with a gradient below {FILTERED_GRADIENT:g}", 100 * converged, 99)
    sys.exit(targets.missed)


if __name__ == "__main__":
    main()
