from pathlib import Path
from typing import Annotated, Any

import typer

import mcbe
from mcbe._cli import options, reading


def _count(help: str) -> Any:
    return typer.Option(metavar="N", help=help)


def _profile(text: str) -> dict[str, Any]:
    """A profile's settings, from NAME, NAME=LOWER:UPPER[:POINTS] or NAME=VALUE,VALUE."""
    name, sign, grid = text.partition("=")
    try:
        if ":" not in grid:
            return {"parameter": name} | (
                {"values": [float(part) for part in grid.split(",")]} if sign else {}
            )
        lower, upper, *points = grid.split(":", 2)
        ends = {"parameter": name, "lower": float(lower), "upper": float(upper)}
        return ends | ({"points": int(points[0])} if points else {})
    except ValueError:
        raise mcbe.InputError(
            f"--profile {text}: give NAME, NAME=0.1:0.3, NAME=0.1:0.3:21 or NAME=0.1,0.2"
        ) from None


def command(
    assessment: Annotated[str, typer.Argument(help="A folder, its assessment.toml, or an example's name.")],
    sensitivities: Annotated[
        bool | None, typer.Option(help="The runs of [diagnostics.sensitivities].")
    ] = None,
    retrospective: Annotated[int | None, _count("Refits without the last 1 to N years.")] = None,
    profile: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME[=LOWER:UPPER]", help="Profiles a parameter or a fixed number; may be repeated."
        ),
    ] = None,
    jitter: Annotated[int | None, _count("Refits from N scattered starts.")] = None,
    residuals: Annotated[
        bool | None, typer.Option(help="Runs tests, one-step-ahead residuals and catch curves.")
    ] = None,
    self_test: Annotated[int | None, _count("Refits N data sets simulated from the base fit.")] = None,
    spawner_recruit: Annotated[int | None, _count("Bootstraps the spawner-recruit curve N times.")] = None,
    hindcast: Annotated[int | None, _count("Predicts the next year's indices from each of N peels.")] = None,
    coverage: Annotated[int | None, _count("Tests the ensemble's intervals on N simulated stocks.")] = None,
    trials: Annotated[
        int | None, _count("With --coverage: in each stock's bootstrap. By default, 200.")
    ] = None,
    method: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="With --coverage: tests this method; may be repeated. By default, all."
        ),
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="S", help="By default, the ensemble's.")] = None,
    json: reading.Json = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Also writes one HTML page.")
    ] = None,
    files: reading.Files = None,
    store: Annotated[
        Path | None,
        typer.Option("--store", metavar="STORE", help="Saves them in this ensemble's store, for its report."),
    ] = None,
    workers: options.Workers = None,
    processes: options.Processes = None,
    scheduler: options.Scheduler = None,
    cluster: options.Cluster = None,
    dashboard: options.Dashboard = False,
) -> None:
    """Test the assessment by refitting it, and by its residuals.

    Options that ask for diagnostics choose which run. Without any, all but coverage run, as
    [diagnostics] in assessment.toml describes them; a count of 0 leaves one out.
    """
    from mcbe._present.diagnostics import diagnostic_sections
    from mcbe._present.diagnostics_json import to_json
    from mcbe._present.parts import heading
    from mcbe._present.render.json import print_json
    from mcbe._present.render.page import check_destinations
    from mcbe._present.render.terminal import as_text
    from mcbe._present.report.page import report
    from mcbe._progress import say

    check_destinations(output, files)
    result = mcbe.diagnose(
        assessment,
        sensitivities=sensitivities,
        retrospective=retrospective,
        profiles=[_profile(text) for text in profile] if profile else None,
        jitter=jitter,
        residuals=residuals,
        self_test=self_test,
        spawner_recruit=spawner_recruit,
        hindcast=hindcast,
        coverage=coverage,
        coverage_trials=trials,
        coverage_methods=method or None,
        seed=seed,
        store=store,
        workers=workers,
        processes=processes,
        scheduler=scheduler,
        cluster=cluster,
        dashboard=dashboard,
    )
    if json:
        print_json(to_json(result))
    else:
        print(as_text([heading(result["base"].attrs), *diagnostic_sections(result).values()]))
    if output is not None:
        say(f"Report: {report(result, output, files=files)}")
