"""Time to write the report and the exports of 4,000 trials, beside the time to run them on two cores."""

import subprocess
import sys
import time

from measure import Targets, measure_run, show, workload


def seconds_for(*arguments: object) -> float:
    started = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "mcbe", *map(str, arguments)], check=True, stdout=subprocess.DEVNULL
    )
    return time.perf_counter() - started


def main() -> None:
    targets = Targets()
    with workload(__doc__) as (assessment, scratch):
        store, page = scratch / "store.zarr", scratch / "report.html"
        run = measure_run(assessment, store, trials=4000, workers=2)
        report = seconds_for("report", store, "-o", page)
        targets.at_most("report: seconds", report, 20)
        show("report: time over that of the run", report / run.seconds)
        show("report: size, MB", page.stat().st_size / 1e6)
        show(
            "report with --files: seconds",
            seconds_for("report", store, "-o", page, "--files", scratch / "files"),
        )
        targets.at_most("export as CSV: seconds", seconds_for("export", store, "-o", scratch / "tables"), 5)
        for ending in ("nc", "rdat", "bsn"):
            show(
                f"export as .{ending}: seconds", seconds_for("export", store, "-o", scratch / f"all.{ending}")
            )
        show("summary: seconds", seconds_for("summary", store))
    sys.exit(targets.missed)


if __name__ == "__main__":
    main()
