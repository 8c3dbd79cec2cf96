"""Seconds for a bridge of ten steps of gag on two cores, as one command, with each step also taken alone."""

import json
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

from measure import Targets
from sedar66 import find_shared

import mcbe

_STEPS = 10


def _last_assessment(gag: mcbe.Assessment) -> mcbe.Assessment:
    """A made-up forerunner: three years fewer, lower recreational landings, and three other settings."""
    first, last = gag.settings["years"]
    earlier = gag.replace({"years": [first, last - 3]})
    landings = earlier.tables["landings.csv"]
    landings.loc[landings["fleet"] == "rGN", "observed"] *= 0.8
    return earlier.replace(
        {"growth.population.k": 0.16, "reproduction.spawning_time": 0.3, "indices.rHB.data_weight": 2},
        {"landings.csv": landings},
    )


def main() -> None:
    warnings.simplefilter("ignore", mcbe.AssessmentWarning)
    targets, edits = Targets(), Path(__file__).parents[1] / "examples" / "bam" / "gag.toml"
    with tempfile.TemporaryDirectory() as scratch:
        new = mcbe.import_assessment(find_shared() / "stocks" / "gag", Path(scratch, "new"), edits).folder
        old = _last_assessment(mcbe.load(new)).write(Path(scratch, "old"))
        mcbe.fit(old)  # Compiles whatever the import did not.
        started = time.perf_counter()
        command = [sys.executable, "-m", "mcbe", "bridge", str(old), str(new), "--workers=2", "--json"]
        rows = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
        targets.at_most("seconds", time.perf_counter() - started, 30)
    targets.at_least("steps", len(rows) - 1, _STEPS)
    targets.at_most("steps that failed", sum(not row["converged"] for row in rows), 0)
    sys.exit(targets.missed)


if __name__ == "__main__":
    main()
