import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

import mcbe
from mcbe._cli import options


def _default_store(assessment: str) -> Path:
    """Named after the assessment's folder, or the example, in the current folder."""
    source = Path(assessment).resolve()
    name = source.parent.name if source.is_file() else source.name
    return Path(f"{re.sub(r'[^0-9A-Za-z_.-]+', '_', name).strip('._') or 'ensemble'}.zarr")


@contextlib.contextmanager
def _saying_how_to_resume() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt as stop:
        notes = getattr(stop, "__notes__", ["To start again, repeat the same command."])
        raise mcbe.McbeError("\n".join(["stopped on request.", *notes])) from None
    except (mcbe.McbeError, OSError) as error:
        if not hasattr(error, "__notes__"):
            raise
        raise mcbe.McbeError("\n".join([str(error), *error.__notes__])) from None


def command(
    assessment: Annotated[
        str, typer.Argument(help="A folder with assessment.toml, that file, or a bundled example.")
    ] = "tilefish",
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="STORE", help="The store. By default, ASSESSMENT.zarr here."),
    ] = None,
    trials: Annotated[int | None, typer.Option(metavar="N", help="By default, the assessment's.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="S", help="By default, the assessment's.")] = None,
    workers: options.Workers = None,
    processes: options.Processes = None,
    scheduler: options.Scheduler = None,
    cluster: options.Cluster = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="With --cluster: prints a worker's job script, and stops.")
    ] = False,
    dashboard: options.Dashboard = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replaces the store, if there is one.")
    ] = False,
) -> None:
    """Run the ensemble, or finish or extend the one in the store."""
    from mcbe._run.batch import job_script

    if dry_run:
        if cluster is None:
            raise mcbe.InputError("--dry-run prints a queue's job script, so it needs --cluster PROFILE")
        print(job_script(cluster))
        return
    store = output or _default_store(assessment)
    with _saying_how_to_resume():
        mcbe.run(
            assessment,
            store,
            trials,
            seed,
            workers=workers,
            processes=processes,
            scheduler=scheduler,
            cluster=cluster,
            dashboard=dashboard,
            overwrite=overwrite,
        )
    print(f"Store: {store}")
