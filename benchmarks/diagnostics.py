"""Seconds for 10 sensitivity runs, 5 peels, 3 profiles and 100 jitters on two cores, as one command."""

import json
import shutil
import subprocess
import sys
import time

import tomlkit
from measure import Targets, workload

from mcbe._assessment.overlay import overlay
from mcbe._models.catch_age.schema.settings import CatchAgeSettings

_PROFILES = ("recruitment.log_r0", "recruitment.steepness", "natural_mortality.m")
_RUNS, _PEELS, _JITTERS = 10, 5, 100


def _declare(text: str) -> str:
    """The assessment's own sensitivity runs, made up to ten with other values of sigma R."""
    document = tomlkit.parse(text)
    runs = document.unwrap().get("diagnostics", {}).get("sensitivities", {})
    runs |= {f"sigma {k}": {"recruitment": {"sigma": 0.41 + 0.05 * k}} for k in range(_RUNS - len(runs))}
    return tomlkit.dumps(overlay(document, {"diagnostics": {"sensitivities": runs}}, CatchAgeSettings))


def main() -> None:
    targets = Targets()
    with workload(__doc__) as (assessment, scratch):
        file = shutil.copytree(assessment, scratch / "declared") / "assessment.toml"
        file.write_text(_declare(file.read_text(encoding="utf-8")), encoding="utf-8")
        options = [
            "--sensitivities",
            f"--retrospective={_PEELS}",
            f"--jitter={_JITTERS}",
            "--workers=2",
            "--json",
        ]
        options += [f"--profile={name}" for name in _PROFILES]
        started = time.perf_counter()
        command = [sys.executable, "-m", "mcbe", "diagnose", str(file), *options]
        found = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
        targets.at_most("seconds", time.perf_counter() - started, 60)
    refits = [row for name in ("sensitivities", "retrospective", "profiles", "jitter") for row in found[name]]
    targets.at_least("sensitivity runs", len(found["sensitivities"]), _RUNS)
    targets.at_most(
        f"of {len(refits)} refits, those that failed", sum(not row["converged"] for row in refits), 0
    )
    sys.exit(targets.missed)


if __name__ == "__main__":
    main()
