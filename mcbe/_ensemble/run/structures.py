"""Runs several model structures into one combined store, or finishes the one that is there."""

import contextlib
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np

from mcbe._assessment.findings import TOML_FILE, listed
from mcbe._ensemble.run.compute import Compute, connect
from mcbe._ensemble.run.ensemble import Ensemble
from mcbe._ensemble.run.ensemble_run import EnsembleRun, warn_of_stale_projections
from mcbe._ensemble.run.runner import fill, holding, is_long, refuse_to_mix, resume_note, rows_to_run
from mcbe._ensemble.store.blueprint import Blueprint
from mcbe._ensemble.store.combined import assembling, pool_again
from mcbe._ensemble.store.create import create
from mcbe._ensemble.store.pooling import check_poolable
from mcbe._ensemble.store.read import Store
from mcbe._ensemble.store.rows import RowStore
from mcbe._errors import InputError, McbeError, Problem, warn
from mcbe._models.fit import ModelFit
from mcbe._models.protocol import Model
from mcbe._progress import progress_bar, say, stage
from mcbe._wording import by_owner


def _shares(trials: int, count: int) -> list[int]:
    """Each structure's trials. They get equal numbers, so that any other weights can be applied later."""
    if trials < count:
        message = f"{trials:,} trials are fewer than the {count} structures that share them; give more"
        raise InputError(Problem(TOML_FILE, "ensemble.trials", message))
    return [trials // count + (position < trials % count) for position in range(count)]


def _base_fits(runs: Mapping[str, EnsembleRun], threads: int, progress: bool) -> dict[str, ModelFit]:
    """Fits every structure before any trial is run. One error names all those that fail."""

    def fitted(run: EnsembleRun) -> ModelFit | McbeError:
        try:
            return run.converged_base()
        except McbeError as error:
            return error

    with stage("Fitting the structures' base runs", progress), ThreadPoolExecutor(threads) as workers:
        fits = dict(zip(runs, workers.map(fitted, runs.values()), strict=True))
    if errors := {name: error for name, error in fits.items() if isinstance(error, McbeError)}:
        kind = InputError if all(isinstance(error, InputError) for error in errors.values()) else McbeError
        lines = [f'structure "{name}": {error}' for name, error in errors.items()]
        raise kind("\n".join([*lines, "No trial was run. Mend or remove each structure that is named."]))
    return {name: fit for name, fit in fits.items() if isinstance(fit, ModelFit)}


def _jobs(
    runs: Mapping[str, EnsembleRun], bases: Mapping[str, ModelFit], threads: int, progress: bool
) -> dict[str, tuple[Ensemble, Blueprint | None]]:
    """Each structure's job, after its pilot trials."""
    jobs, each = {}, max(threads // len(runs), 1)
    with (
        progress_bar(len(runs), "structures' pilots", progress) as advance,
        ThreadPoolExecutor(threads) as workers,
    ):
        for name, job in zip(
            runs, workers.map(lambda name: runs[name].job(bases[name], each), runs), strict=True
        ):
            jobs[name] = job
            advance(1)
    return jobs


def _structures_to_resume(old: Store, names: list[str]) -> dict[str, Store]:
    """A run may add structures to a store, but takes none out."""
    if not old.structures:
        refuse_to_mix(old.path, ["an assessment that had no structures"])
    if gone := [name for name in old.structures if name not in names]:
        refuse_to_mix(
            old.path, [f"structures that are no longer listed ({listed(gone)}; a weight of 0 keeps one out)"]
        )
    return old.structures


def run_structures(
    models: Mapping[str, Model],
    weights: Mapping[str, float],
    path: Path,
    trials: int | None,
    seed: int | None,
    compute: Compute,
    overwrite: bool,
    progress: bool,
) -> None:
    """Runs several structures into one combined store. They share the trials, the seed and the workers."""
    settings = next(iter(models.values())).assessment.settings.ensemble
    counts = dict(zip(models, _shares(trials or settings.trials, len(models)), strict=True))
    with holding(path, overwrite) as resumes:
        old = Store(path) if resumes else None
        own = _structures_to_resume(old, list(models)) if old else {}
        runs = {name: EnsembleRun(model, seed, own.get(name)) for name, model in models.items()}
        bases = _base_fits(runs, compute.local_threads, progress)
        check_poolable({name: base.dataset for name, base in bases.items()})
        warn(*by_owner({name: base.warnings for name, base in bases.items()}))
        jobs = _jobs(runs, bases, compute.local_threads, progress and len(own) < len(runs))
        missing = {
            name: rows_to_run(
                own[name].state if name in own else np.zeros(0, np.int8), trials and count, count
            )
            for name, count in counts.items()
        }
        total = sum(numbers.size for numbers in missing.values())
        if own and progress:
            say(
                f"{path} holds {sum(s.size - s.missing for s in own.values()):,} trials already; {total:,} are to run."
            )

        first = next(iter(jobs.values()))[0]
        with connect(compute, is_long(total, first), progress) if total else contextlib.nullcontext() as pool:
            with stage("Writing the store", progress), assembling(path, old) as assembly:
                for name, (_, blueprint) in jobs.items():
                    place = assembly.add(name, weights[name], own.get(name))
                    if blueprint:
                        create(place, blueprint, counts[name])
            try:
                for name, store in Store(path).structures.items():
                    if progress and missing[name].size:
                        say(f"Structure {name}")
                    shared = replace(compute, connected=pool)
                    fill(store.path, jobs[name][0], missing[name], None, shared, progress, runs[name].finish)
            except BaseException as error:
                with contextlib.suppress(OSError):  # As on a full disk.
                    pool_again(path)
                states = [RowStore(store.path).state for store in Store(path).structures.values()]
                error.__notes__ = [resume_note(path, np.concatenate(states), "trials")]
                raise
        with stage("Pooling the structures", progress):
            pool_again(path)
        warn_of_stale_projections(Store(path))
