"""Projects a store's kept trials."""

import contextlib
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from distributed import Client

from mcbe._assessment.schema.projection import FutureRecruitment
from mcbe._ensemble.run.compute import Compute, connect
from mcbe._ensemble.store.edit import check_editable, editing, saving
from mcbe._ensemble.store.projections import GROUP, stored_settings
from mcbe._ensemble.store.read import Store
from mcbe._errors import InputError, Problem, warn
from mcbe._models.registry import kind_of
from mcbe._progress import progress_bar
from mcbe._results.cautions import cautions_of, repeat_cautions
from mcbe._results.projection.cautions import projection_cautions
from mcbe._results.projection.replicates import deal, replicates_on
from mcbe._results.projection.results import Results
from mcbe._results.projection.rules import AT_THE_LIMIT, Fishery, Rules
from mcbe._results.projection.settings import Request, make_request


def project(
    store: str | os.PathLike[str],
    settings: str | os.PathLike[str] | None = None,
    *,
    pstar: float | Sequence[float] | None = None,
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
    save: bool = True,
    client: Client | None = None,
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
    scenarios, start, end, interim, recruitment, allocation, rebuild_probability, replicates, seed, max_f
        Each replaces the key of [projection] with that name.
    save
        Keeps the result as the store's group `projections`, in place of any earlier one.
    workers, processes, client, scheduler, cluster, dashboard
        Where to compute, as for `mcbe.run`.
    progress
        Whether to show progress on standard error.

    Returns
    -------
    xarray.Dataset
        The replicates and their summaries, by `scenario` and `projected_year`.

    Examples
    --------
    >>> future = mcbe.project("tilefish.zarr", pstar=0.3, start=2025, end=2027, replicates=500, save=False)
    >>> future["abc_landings"].dims
    ('scenario', 'projected_year')
    """
    compute = Compute(workers, processes, client, scheduler, cluster, dashboard)
    arguments = {
        "scenarios": _with_pstar(scenarios, pstar),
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
        opened = editor.store if editor else Store(store)
        opened.warn_if_unfinished()
        request = make_request(stored_settings(opened), settings, arguments, int(opened.trials["year"][-1]))
        result = _project(opened, request, compute, progress)
        inherited = cautions_of(opened, without=["projections"])
        result.attrs["warnings"] = "\n".join([*projection_cautions(result), *inherited])
        if editor:
            with saving("projections"):
                editor.replace_group(GROUP, result)
    warn(*projection_cautions(result))
    repeat_cautions(opened, without=["projections"])
    return result


def _with_pstar(scenarios: Any, pstar: Any) -> Any:
    if pstar is None or not isinstance(scenarios, Mapping | None):
        return scenarios
    return {**(scenarios or {}), **{f"pstar_{value}": {"pstar": value} for value in np.ravel(pstar).tolist()}}


def _project(store: Store, request: Request, compute: Compute, progress: bool) -> xr.Dataset:
    kept, base = store.kept, store.base.dataset.expand_dims("trial")
    if not kept.sizes["trial"]:
        message = "no trial is kept, so there is nothing to project; `mcbe summary` says what rejected them"
        raise InputError(Problem(str(store.path), "", message))
    model, settings = kind_of(store.assessment).projector, request.settings
    if model is None:
        raise InputError(
            Problem(str(store.path), "", f"the {store.assessment.settings.model} model has no projections")
        )
    fisheries: dict[FutureRecruitment, list[Fishery]] = {}
    for plan in request.plans:
        if plan.recruitment not in fisheries:
            fisheries[plan.recruitment] = [Fishery(model, trials, plan, request) for trials in (kept, base)]
    scenarios = [Rules(plan, request, *fisheries[plan.recruitment]) for plan in request.plans]
    projectors = [of_kept.projector for of_kept, _ in fisheries.values()]
    seed = store.origin.seed if settings.seed is None else settings.seed
    scenarios[0].project_base(scenarios[0].then(AT_THE_LIMIT))  # Compiles once, before any worker could.
    with (
        connect(compute) as pool,
        replicates_on(
            pool, projectors, deal(settings.replicates, kept.sizes["trial"], seed), seed
        ) as replicates,
        progress_bar(len(scenarios), "scenarios", progress) as advance,
    ):
        results = Results(request, replicates)
        for position, rules in enumerate(scenarios):
            results.add(position, rules)
            advance(1)
    return results.dataset(kept)
