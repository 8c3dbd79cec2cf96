"""Projects a store's kept trials."""

import contextlib
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from mcbe._ensemble.run.compute import Compute, connect
from mcbe._ensemble.store.edit import check_editable, editing, saving
from mcbe._ensemble.store.projections import GROUP, stored_settings
from mcbe._ensemble.store.read import Store
from mcbe._errors import InputError, Problem, warn
from mcbe._progress import progress_bar, stage
from mcbe._results.analysis.limits import open_store
from mcbe._results.analysis.trial_cautions import unfinished
from mcbe._results.cautions import cautions_of
from mcbe._results.projection.cautions import projection_cautions
from mcbe._results.projection.course import Course
from mcbe._results.projection.decisions import with_decisions
from mcbe._results.projection.replicates import Replicates
from mcbe._results.projection.results import Results
from mcbe._results.projection.rules import AT_THE_LIMIT
from mcbe._results.projection.settings import Request, make_request
from mcbe._results.projection.trials import ProjectedTrials
from mcbe._results.structures.schemes import Schemes, schemes_of

if TYPE_CHECKING:
    from distributed import Client


def project(
    store: str | os.PathLike[str],
    settings: str | os.PathLike[str] | None = None,
    *,
    pstar: float | Sequence[float] | None = None,
    pstar_of: str | None = None,
    ofl_cv: float | None = None,
    scenarios: Mapping[str, Mapping[str, Any]] | None = None,
    start: int | None = None,
    end: int | None = None,
    interim: Mapping[str, Any] | None = None,
    recruitment: Mapping[str, Any] | None = None,
    allocation: Mapping[str, float] | None = None,
    rebuild_probability: float | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    max_f: float | None = None,
    limit: str | None = None,
    msst: float | str | None = None,
    save: bool = True,
    client: "Client | None" = None,
    workers: int | None = None,
    processes: int | None = None,
    scheduler: str | os.PathLike[str] | None = None,
    cluster: str | os.PathLike[str] | None = None,
    dashboard: bool = False,
    progress: bool = True,
) -> xr.Dataset:
    """Project the kept trials into the future under each scenario, and give catch advice.

    Parameters
    ----------
    store
        The path of a store.
    settings
        A TOML file with a table [projection]. By default, that of the store's assessment.
    pstar
        An accepted chance of overfishing, or several. Each makes a scenario with that rule.
    pstar_of, ofl_cv
        The keys of those scenarios that say whose spread P* is taken from: by default the F limit's.
    scenarios, start, end, interim, recruitment, allocation, rebuild_probability, replicates, seed, max_f
        Each replaces the key of [projection] with that name.
    limit, msst
        Another F limit or MSST than the assessment's, as for `mcbe.summary`. Nothing is refitted.
    save
        Keeps the result as the store's group `projections`, in place of any earlier one.
    workers, processes, client, scheduler, cluster, dashboard
        Where to compute, as for `mcbe.run`.
    progress
        Whether to show progress on standard error.

    Returns
    -------
    xarray.Dataset
        The replicates and their summaries, by `scenario` and `projected_year`. For a combined store, also the
        decision table, by what is `followed` and by `true_structure`.

    Examples
    --------
    >>> future = mcbe.project("tilefish.zarr", pstar=0.3, start=2025, end=2027, replicates=500, save=False)
    >>> future["abc_landings"].dims
    ('scenario', 'projected_year')
    """
    compute = Compute(workers, processes, client, scheduler, cluster, dashboard)
    arguments = {
        "scenarios": _with_pstar(scenarios, pstar, {"pstar_of": pstar_of, "ofl_cv": ofl_cv}),
        "start": start,
        "end": end,
        "interim": interim,
        "recruitment": recruitment,
        "allocation": allocation,
        "rebuild_probability": rebuild_probability,
        "replicates": replicates,
        "seed": seed,
        "max_f": max_f,
    }
    if save:
        check_editable(store, "add --no-save (save=False)")
    with editing(store) if save else contextlib.nullcontext() as editor:
        opened = open_store(store, limit, msst)
        result = project_store(opened, request_for(opened, settings, arguments), compute, progress)
        cautions = [*projection_cautions(result), *cautions_of(opened, without=["projections", "progress"])]
        result.attrs["warnings"] = "\n".join([*unfinished(opened), *cautions])
        if editor:
            with saving("projections"):
                editor.replace_group(GROUP, result)
    warn(*cautions)  # That the store is unfinished was said when it was opened.
    return result


def _with_pstar(scenarios: Any, pstar: Any, meaning: dict[str, Any]) -> Any:
    meaning = {key: value for key, value in meaning.items() if value is not None}
    if pstar is None and meaning:
        raise InputError(
            Problem("", next(iter(meaning)), "goes with pstar; give that too, or put it in a scenario")
        )
    if pstar is None or not isinstance(scenarios, Mapping | None):
        return scenarios
    own = {f"pstar_{value}": {"pstar": value, **meaning} for value in np.ravel(pstar).tolist()}
    return {**(scenarios or {}), **own}


def request_for(store: Store, file: str | os.PathLike[str] | None, arguments: dict[str, Any]) -> Request:
    """The store's [projection], or a file's, with these arguments in place of its keys."""
    last_year, curves = int(store.trials["year"][-1]), store.trials.indexes.get("curve", ())
    return make_request(stored_settings(store), file, arguments, last_year, curves)


def project_store(
    store: Store, request: Request, compute: Compute, progress: bool, schemes: Schemes | None = None
) -> xr.Dataset:
    """The projections. A combined store's also have the decision table, with rows for these `schemes` or its own."""
    settings = request.settings
    seed = store.origin.seed if settings.seed is None else settings.seed
    trials = ProjectedTrials(store, settings.replicates, seed, any(plan.fleets for plan in request.plans))
    courses = [Course(plan, request, trials) for plan in request.plans]
    courses[0].project_base([AT_THE_LIMIT])  # Compiles once, before any worker could.
    results = Results(request, trials, seed)
    with (
        connect(compute) as pool,
        Replicates(pool, trials.rows, seed) as replicates,
        progress_bar(len(courses), "scenarios", progress) as advance,
    ):
        for position in range(len(courses)):
            course = courses.pop(0)  # So that its arrays are freed before the next one's are made.
            course.replicates = replicates
            results.add(position, course)
            trials.forget_changes()
            advance(1)
        if len(store.structures) < 2:
            return results.dataset()
        with stage("Projecting each structure's advice in each of the others", progress):
            return with_decisions(
                results.dataset(), store, request, (schemes or schemes_of(store)).weights, pool
            )
