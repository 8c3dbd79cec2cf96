"""Runs an ensemble into a store, or finishes the one that is there."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.edits import with_method
from mcbe._assessment.schema.ensemble import MAX_TRIALS
from mcbe._ensemble.run.compute import Compute, check_count
from mcbe._ensemble.run.ensemble_run import EnsembleRun, warn_of_stale_projections
from mcbe._ensemble.run.runner import fill, holding, missing_rows, refuse_to_mix
from mcbe._ensemble.run.structures import run_structures
from mcbe._ensemble.store import read
from mcbe._ensemble.store.filters import check_filters
from mcbe._ensemble.store.rows import RowStore
from mcbe._ensemble.trials.fitter import trial_layout
from mcbe._ensemble.trials.spread import narrow_bootstrap
from mcbe._errors import warn
from mcbe._models.assessment import AnyAssessment, checked
from mcbe._models.protocol import Model
from mcbe._models.registry import model_for
from mcbe._models.structures import about_structure, structures_of
from mcbe._progress import say, stage

if TYPE_CHECKING:
    from distributed import Client

_MAX_SEED = 2**63 - 1


def run(
    assessment: AnyAssessment,
    store: str | os.PathLike[str],
    trials: int | None = None,
    seed: int | None = None,
    client: "Client | None" = None,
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

    If the store exists, only its missing trials are run, and the assessment's filters are applied afresh. An
    assessment that declares structures gives a combined store, and they share the trials equally.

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
    make = partial(model_for, bam=bam, bam_timeout=bam_timeout)
    run_assessment(
        with_method(checked(assessment), method), make, store, trials, seed, compute, overwrite, progress
    )
    for sentence in narrow_bootstrap(read.Store(store).base) if progress else ():
        say(sentence)
    return read.open(store)


def _check_request(model: Model, trials: int | None, seed: int | None) -> None:
    check_count("trials", trials, 1, MAX_TRIALS)
    check_count("seed", seed, 0, _MAX_SEED)
    check_filters(model.assessment, trial_layout(model))


def run_assessment(
    assessment: CheckedAssessment,
    make: Callable[[CheckedAssessment], Model],
    store: read.StorePath,
    trials: int | None,
    seed: int | None,
    compute: Compute,
    overwrite: bool,
    progress: bool = True,
) -> None:
    """Runs the model that `make` gives for the assessment, or for each of its structures."""
    if not (structures := structures_of(assessment)):
        return run_model(
            make(assessment), store, trials, seed, compute, overwrite=overwrite, progress=progress
        )
    models = {}
    for name, structure in structures.items():
        with about_structure(name):
            models[name] = make(structure.assessment)
            check_filters(structure.assessment, trial_layout(models[name]))
    _check_request(models[name], trials, seed)
    weights = {name: structure.weight for name, structure in structures.items()}
    return run_structures(models, weights, read.resolve(store), trials, seed, compute, overwrite, progress)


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
    """Runs a model's ensemble into a store: the work of `run`, once the model is made."""
    _check_request(model, trials, seed)
    usual, path = model.assessment.settings.ensemble.trials, read.resolve(store)
    with holding(path, overwrite) as resumes:
        old = read.Store(path) if resumes else None
        refuse_to_mix(
            path, ["structures, which this assessment does not list"] if old and old.weights else []
        )
        run = EnsembleRun(model, seed, old)
        missing = missing_rows(RowStore(path), trials, usual, progress) if old else np.arange(trials or usual)
        with stage("Fitting the base run", progress):
            base = run.converged_base()
        with stage("Fitting pilot trials, to learn where fits should start", progress):
            ensemble, new = run.job(base, compute.local_threads)
        warn(*base.warnings)

        def finish(_: Path) -> None:
            with stage("Applying the filters", progress):
                run.finish(path)
            warn_of_stale_projections(read.Store(path))

        fill(path, ensemble, missing, new, compute, progress, finish)
