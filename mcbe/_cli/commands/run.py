import contextlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import mcbe
from mcbe._assessment.examples import DEFAULT_EXAMPLE, example_folders
from mcbe._cli import options
from mcbe._ensemble.run.signals import interrupt_on_termination
from mcbe._paths import as_path


def _default_store(assessment: str) -> Path:
    """The store's path when none is given: in the current folder, named after the assessment's folder or example."""
    source = as_path(assessment, "an assessment").resolve()
    name = source.parent.name if source.is_file() else source.name
    return Path(f"{name.lstrip('.~') or 'ensemble'}.zarr")


@contextlib.contextmanager
def saying_how_to_resume() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt as stop:
        notes = getattr(stop, "__notes__", ["To resume, repeat the same command."])
        raise mcbe.McbeError("\n".join(["stopped on request.", *notes])) from None
    except (mcbe.McbeError, OSError) as error:
        if not hasattr(error, "__notes__"):
            raise
        raise mcbe.McbeError("\n".join([str(error), *error.__notes__])) from None


def _print_job_script(profile: Path | None) -> None:
    from mcbe._ensemble.run.batch import job_script

    if profile is None:
        raise mcbe.InputError("--dry-run prints a queue's job script, so it needs --cluster PROFILE")
    print(job_script(profile))


def _show_status(store: Path) -> None:
    from mcbe._cli.status import print_summary
    from mcbe._present.figures.status import save_status_figure
    from mcbe._present.summary import summary_of
    from mcbe._results.analysis.limits import open_store

    opened = open_store(store)
    print_summary(
        summary_of(opened),
        said=tuple(
            text for own in (opened.structures or opened.pooled).values() for text in own.base.warnings
        ),
    )
    figure = as_path(store, "a store").with_name(f"{store.name.removesuffix('.zarr')}-status.png")
    save_status_figure(opened, figure)
    print(f"\nStore: {store}\nFigure: {figure}")


def command(
    assessment: Annotated[
        str | None,
        typer.Argument(
            help="A folder with assessment.toml, that file, or a bundled example. By default, tilefish."
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="STORE", help="The store. By default, ASSESSMENT.zarr here."),
    ] = None,
    trials: Annotated[int | None, typer.Option(metavar="N", help="By default, the assessment's.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="S", help="By default, the assessment's.")] = None,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="bootstrap, effective_bootstrap or posterior. By default, the assessment's."
        ),
    ] = None,
    workers: options.Workers = None,
    processes: options.Processes = None,
    scheduler: options.Scheduler = None,
    cluster: options.Cluster = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="With --cluster: prints a worker's job script, and stops.")
    ] = False,
    dashboard: options.Dashboard = False,
    bam: Annotated[
        str | None, typer.Option(metavar="EXECUTABLE", help="Your own compiled BAM, to do the fits.")
    ] = None,
    bam_timeout: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", help="For one fit by BAM. By default, about 20 times the base fit's time."
        ),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replaces the store, if there is one.")
    ] = False,
) -> None:
    """Run the ensemble, or finish or extend the one in the store."""
    if dry_run:
        _print_job_script(cluster)
        return
    if assessment is None:  # By its path, as a folder here may have the example's name.
        assessment = str(example_folders()[DEFAULT_EXAMPLE])
    store = output or _default_store(assessment)
    with saying_how_to_resume(), interrupt_on_termination():
        # `mcbe.run`, less the half second that it takes to open its result.
        from mcbe._assessment.edits import with_method
        from mcbe._ensemble.run.compute import Compute
        from mcbe._ensemble.run.run import run_assessment
        from mcbe._models.loading import load
        from mcbe._models.registry import model_for

        compute = Compute(workers, processes, None, scheduler, cluster, dashboard)
        make = partial(model_for, bam=bam, bam_timeout=bam_timeout)
        run_assessment(with_method(load(assessment), method), make, store, trials, seed, compute, overwrite)
        _show_status(store)
