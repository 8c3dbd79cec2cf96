"""Runs an ensemble into a store, or finishes the one that is there."""

import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from mcbe._assessment.edits import with_method
from mcbe._assessment.schema.ensemble import MAX_TRIALS
from mcbe._ensemble.run.compute import Compute, check_count
from mcbe._ensemble.run.ensemble import Ensemble
from mcbe._ensemble.run.resume import check_same_origin, origin_of
from mcbe._ensemble.run.runner import fill, holding, missing_rows
from mcbe._ensemble.store import projections, read
from mcbe._ensemble.store.blueprint import ensemble_blueprint
from mcbe._ensemble.store.edit import Editor
from mcbe._ensemble.store.filters import check_filters, check_hessian
from mcbe._ensemble.store.rows import RowStore
from mcbe._ensemble.trials.fitter import Fitter, trial_layout
from mcbe._ensemble.trials.pilot import with_pilot
from mcbe._ensemble.trials.sampler import Sampler
from mcbe._ensemble.trials.spread import narrow_bootstrap, with_spreads
from mcbe._errors import AssessmentWarning
from mcbe._models.assessment import AnyAssessment, checked
from mcbe._models.base_fit import base_fit
from mcbe._models.fit import require_convergence
from mcbe._models.protocol import Model
from mcbe._models.registry import model_for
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

    with holding(path, overwrite) as resumes:
        old = read.Store(path) if resumes else None
        if old:
            check_same_origin(old, model.assessment, origin)
            check_hessian(settings.filters, old.with_hessian)
            projections.update_settings(path, model.assessment)
            base, missing = old.base, missing_rows(RowStore(path), trials, settings.trials, progress)
        else:
            with stage("Fitting the base run", progress):
                base, missing = base_fit(model), np.arange(trials or settings.trials)
            require_convergence(base)
            with stage("Fitting pilot trials, to learn where fits should start", progress):
                base = with_pilot(model, with_spreads(model, base), compute.local_threads)
        for message in base.warnings:
            warnings.warn(message, AssessmentWarning, stacklevel=3)

        with_hessian = old.with_hessian if old else settings.filters.positive_definite_hessian
        ensemble = Ensemble(Sampler(model, base, origin.seed), Fitter(model, base, origin.seed, with_hessian))
        new = None if old else ensemble_blueprint(model, base, ensemble.sampler.layout, origin)

        def apply_filters(_: Path) -> None:
            with stage("Applying the filters", progress):
                editor = Editor(path)
                editor.apply_filters(settings.filters)
            _warn_of_stale_projections(editor.store)

        fill(path, ensemble, missing, new, compute, progress, apply_filters)
