"""Runs an ensemble into a store, or finishes the one that is there."""

import contextlib
import os
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr
from distributed import Client
from threadpoolctl import threadpool_limits

from mcbe._assessment.edits import with_method
from mcbe._assessment.schema.ensemble import MAX_TRIALS, Filters
from mcbe._ensemble.run.compute import Compute, check_count, connect
from mcbe._ensemble.run.graph import run_trials
from mcbe._ensemble.run.resume import check_same_origin, origin_of
from mcbe._ensemble.run.signals import interrupt_on_termination
from mcbe._ensemble.run.trials import Ensemble, Trials
from mcbe._ensemble.store import projections, read
from mcbe._ensemble.store.claim import claimed, locked
from mcbe._ensemble.store.create import check_replaceable, create, is_vacant
from mcbe._ensemble.store.edit import Editor
from mcbe._ensemble.store.filters import check_filters, check_hessian
from mcbe._ensemble.store.format import NOT_RUN, enclosing_store, read_metadata
from mcbe._ensemble.trials.fitter import Fitter, trial_layout
from mcbe._ensemble.trials.pilot import with_pilot
from mcbe._ensemble.trials.sampler import Sampler
from mcbe._ensemble.trials.spread import narrow_bootstrap, with_spreads
from mcbe._errors import AssessmentWarning, InputError, Problem
from mcbe._models.assessment import AnyAssessment, checked
from mcbe._models.base_fit import base_fit
from mcbe._models.fit import require_convergence
from mcbe._models.protocol import Model
from mcbe._models.registry import model_for
from mcbe._paths import writing
from mcbe._progress import say, stage

_TASKS_OF_A_LONG_RUN = 64
_MAX_SEED = 2**63 - 1


def run(
    assessment: AnyAssessment,
    store: str | os.PathLike[str],
    trials: int | None = None,
    seed: int | None = None,
    client: Client | None = None,
    *,
    method: str | None = None,
    workers: int | None = None,
    processes: int | None = None,
    scheduler: str | os.PathLike[str] | None = None,
    cluster: str | os.PathLike[str] | None = None,
    dashboard: bool = False,
    bam: str | os.PathLike[str] | None = None,
    bam_timeout: float | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> xr.Dataset:
    """Run the ensemble into a Zarr store.

    If the store exists, only its missing trials are run, and the assessment's filters are applied afresh.

    Parameters
    ----------
    assessment
        An Assessment, or anything that `mcbe.load` takes.
    store
        The folder of the store.
    trials, seed
        By default the assessment's.
    client
        A Dask client whose workers are to fit the trials. By default they are fitted on this machine.
    method
        "bootstrap", "effective_bootstrap" or "posterior". By default the assessment's.
    workers
        How many trials are fitted at once. By default, one for each core.
    processes
        Shares the workers among this many processes on this machine.
    scheduler
        The address or scheduler file of a running Dask cluster.
    cluster
        A TOML profile of a batch queue, to which workers are submitted as jobs.
    dashboard
        Serves Dask's dashboard, on loopback only.
    bam, bam_timeout
        A compiled BAM to do the fits of an imported assessment, and the seconds that one fit may take.
    overwrite
        Replaces an existing mcbe store. Nothing else is ever replaced.
    progress
        Whether to show progress on standard error.

    Returns
    -------
    xarray.Dataset
        The kept trials, as `mcbe.open` gives them.

    Examples
    --------
    >>> kept = mcbe.run("tilefish", "few.zarr", trials=20)
    >>> kept["f_status"].dims
    ('trial',)
    """
    compute = Compute(workers, processes, client, scheduler, cluster, dashboard)
    model = model_for(with_method(checked(assessment), method), bam, bam_timeout)
    run_model(model, store, trials, seed, compute, overwrite=overwrite, progress=progress)
    for sentence in narrow_bootstrap(read.Store(store).base) if progress else ():
        say(sentence)
    return read.open(store)


def _warn_of_stale_projections(store: read.Store) -> None:
    if projections.are_stale(store):
        warnings.warn(projections.STALE, AssessmentWarning, stacklevel=4)


def _missing_trials(store: read.Store, trials: int | None, default: int) -> Trials:
    """A run that names no number of trials finishes all that the store has room for."""
    size = store.state.size
    if trials is not None and trials < size:
        message = f"{store.path} has {size:,} trials, more than the {trials:,} asked for; none is removed."
        warnings.warn(message, AssessmentWarning, stacklevel=4)
    wanted = trials or max(size, default)
    return np.concatenate([np.flatnonzero(store.state[:wanted] == NOT_RUN), np.arange(size, wanted)])


@contextlib.contextmanager
def _filtered_at_the_end(editor: Editor, filters: Filters) -> Iterator[None]:
    """Applies the filters however the run ends, and adds to an error how to go on."""
    try:
        yield
    except BaseException as error:
        with contextlib.suppress(OSError):  # On a full disk, readers apply the filters themselves.
            editor.apply_filters(filters)
        state = read.Store(editor.path).state
        error.add_note(
            f"{np.count_nonzero(state):,} of {state.size:,} trials are safe in {editor.path}. "
            "To resume, repeat the same command, without --overwrite."
        )
        raise
    editor.apply_filters(filters)


def _check_path(path: Path) -> None:
    """Comes before the lock, so that a wrong path is left without a lock file."""
    if outer := enclosing_store(path):
        message = f"lies within the store {outer}, and would be lost when that is replaced; put it beside it"
        raise InputError(Problem(str(path), "", message))
    with writing(path):
        if not is_vacant(path):
            read_metadata(path)
    if Path.cwd().is_relative_to(path):
        raise InputError(Problem(str(path), "", "the store needs a folder of its own, such as ensemble.zarr"))


def run_model(
    model: Model,
    store: read.StorePath,
    trials: int | None,
    seed: int | None,
    compute: Compute,
    *,
    overwrite: bool = False,
    progress: bool = True,
) -> None:
    """`run` for any model."""
    settings, path = model.assessment.settings.ensemble, read.resolve(store)
    check_count("trials", trials, 1, MAX_TRIALS)
    check_count("seed", seed, 0, _MAX_SEED)
    check_filters(model.assessment, trial_layout(model))
    origin = origin_of(model, settings.seed if seed is None else int(seed))
    _check_path(path)

    with interrupt_on_termination(), locked(path), threadpool_limits(1):
        old = None if overwrite or is_vacant(path) else read.Store(path)
        if old:
            check_same_origin(old, model.assessment, origin)
            check_hessian(settings.filters, old.with_hessian)
            projections.update_settings(path, model.assessment)
            base, missing = old.base, _missing_trials(old, trials, settings.trials)
        else:
            check_replaceable(path)
            with stage("Fitting the base run", progress):
                base, missing = base_fit(model), np.arange(trials or settings.trials)
            require_convergence(base)
            with stage("Fitting pilot trials, to learn where fits should start", progress):
                base = with_pilot(model, with_spreads(model, base), compute.local_threads)
        for message in base.warnings:
            warnings.warn(message, AssessmentWarning, stacklevel=3)
        if old and progress:
            say(f"{path} holds {np.count_nonzero(old.state):,} trials already; {missing.size:,} are to run.")
        if not missing.size:
            editor = Editor(path)
            editor.apply_filters(settings.filters)
            _warn_of_stale_projections(editor.store)
            return

        sampler, size = Sampler(model, base, origin.seed), int(missing[-1]) + 1
        with_hessian = old.with_hessian if old else settings.filters.positive_definite_hessian
        fitter = Fitter(model, base, origin.seed, with_hessian)
        with stage("Preparing the model", progress):
            fitter.warm_up()  # Compiles once, before any worker could.
        long = missing.size > _TASKS_OF_A_LONG_RUN * fitter.trials_per_task
        with connect(compute, long, progress) as pool, stage("Writing the store", progress):
            if not old:
                create(path, model, base, sampler.layout, origin, size)
            editor = Editor(path)
            with _filtered_at_the_end(editor, settings.filters), claimed(path) as claim:
                editor.extend(size)
                ensemble = Ensemble(sampler, fitter, editor.trial_writer(claim))
                run_trials(pool, ensemble, missing, progress)
        _warn_of_stale_projections(editor.store)
