"""Seconds for one scenario of 20,000 replicates of 30 years on two cores, from the store and back into it."""

import sys
import time
import warnings

from measure import Targets, workload

import mcbe

_YEARS = 30


def main() -> None:
    targets = Targets()
    warnings.simplefilter("ignore", mcbe.AssessmentWarning)
    with workload(__doc__) as (assessment, scratch):
        store = scratch / "ensemble.zarr"
        kept = mcbe.run(assessment, store, trials=4000, workers=2)
        end = int(kept["year"][-1]) + _YEARS
        mcbe.project(store, replicates=10, progress=False)  # Compiles or loads the kernel.
        rules: dict[str, dict] = {
            "the F limit": {"f": "limit"},
            "P* = 0.3": {"pstar": 0.3},
            "fixed landings": {"landings": float(kept["yield_limit"].median())},
            "rebuilding by the last year": {"rebuild": {"year": end, "probability": 0.7}},
        }
        for name, rule in rules.items():
            started = time.perf_counter()
            result = mcbe.project(store, scenarios={name: rule}, end=end, workers=2, progress=False)
            targets.at_most(f"{name}: seconds", time.perf_counter() - started, 3)
        alone = mcbe.project(store, scenarios={name: rule}, end=end, workers=1, progress=False)
        differing = [key for key in result if not result[key].equals(alone[key])]
        targets.at_most("variables that differ between one worker and two", len(differing), 0)
    sys.exit(targets.missed)


if __name__ == "__main__":
    main()
