"""The closed loop, or management strategy evaluation, as users call it."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr

from mcbe._assessment.findings import suggestion
from mcbe._assessment.write import write
from mcbe._ensemble.run.compute import Compute
from mcbe._ensemble.store.read import resolve
from mcbe._errors import InputError, Problem, warn
from mcbe._present.loop import loop_sections
from mcbe._present.render.page import check_destinations, write_page
from mcbe._progress import stage
from mcbe._results.analysis.limits import open_store
from mcbe._results.loop.run import check_output, planned_job, run_loop
from mcbe._results.loop.settings import LoopRequest, make_loop_request
from mcbe._results.loop.study import Study

if TYPE_CHECKING:
    from distributed import Client

Destination = str | os.PathLike[str]


def mse(
    store: Destination,
    output: Destination,
    procedures: Destination | Mapping[str, Any] | None = None,
    *,
    scenarios: Mapping[str, Mapping[str, Any]] | None = None,
    replicates: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    page: Destination | None = None,
    files: Destination | None = None,
    extract: Destination | None = None,
    at: Sequence[str | int] | None = None,
    overwrite: bool = False,
    client: "Client | None" = None,
    workers: int | None = None,
    processes: int | None = None,
    scheduler: Destination | None = None,
    cluster: Destination | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Test management procedures in a closed loop, with the ensemble's kept trials as the true stocks.

    Parameters
    ----------
    store
        The path of an ensemble's store.
    output
        The path of the closed loop's own store. An unfinished one is resumed, and a finished one extended or read.
    procedures
        A TOML file with a table [mse]; by default, that of the store's assessment. Or a dict with each procedure's
        keys by its name. There, the key `advise` may hold a function that is given what managers know in a year, and
        returns the catch. Without any procedure, a few usual ones are compared.
    scenarios, replicates, years, seed
        Each replaces the key of [mse] with that name.
    page, files
        A page to write, as .html, .docx or .qmd; and a new folder for its figures and tables.
    extract, at
        A new folder for one of the loop's assessments; and which one, as its scenario, procedure, replicate and last
        year of data.
    overwrite
        Replaces an earlier closed loop at `output`.
    workers, processes, client, scheduler, cluster
        Where to compute, as for `mcbe.run`.
    progress
        Whether to show progress on standard error.

    Returns
    -------
    xarray.Dataset
        The store's arrays, and each metric's `value` and `error` by `scenario`, `procedure`, `period` and `metric`.

    Examples
    --------
    >>> yearly = {"estimator": "shortcut", "every": 1, "f": "75% limit"}
    >>> loop = mcbe.mse("tilefish.zarr", "loop.zarr", {"yearly": yearly}, replicates=20, years=10)
    >>> loop["landings"].dims
    ('scenario', 'procedure', 'replicate', 'projected_year')
    """
    compute, path = Compute(workers, processes, client, scheduler, cluster), resolve(output)
    check_destinations(page, files)
    opened = open_store(store)
    check_output(path)
    arguments = {"scenarios": scenarios, "replicates": replicates, "years": years, "seed": seed}
    request = make_loop_request(opened, procedures, arguments)
    chosen = _chosen_assessment(request, extract, at)
    with stage("Setting up the true stocks", progress):
        study = Study(opened, request)
    job, tunings = planned_job(study, compute, progress)
    if extract is not None and chosen:
        write(job.assessment(*chosen), extract)
    loop = run_loop(study, job, tunings, path, compute, overwrite=overwrite, progress=progress)
    warn(*loop.attrs["warnings"].splitlines())
    if page is not None:
        write_page(
            f"{loop.attrs['name']}: closed loop", loop.attrs["description"], loop_sections(loop), page, files
        )
    return loop


def _chosen_assessment(
    request: LoopRequest, extract: Destination | None, at: Sequence[str | int] | None
) -> tuple[str, str, int, int] | None:
    if extract is None and at is None:
        return None
    given = [str(part).strip() for part in at] if isinstance(at, tuple | list) else []
    if extract is None or len(given) != 4 or not (given[2] + given[3]).isdecimal() or "" in given:
        fix = "give a folder to extract to, and a scenario, procedure, replicate and year, as in base,every_five,0,2032"
        raise InputError(Problem("", "at", fix))
    for name, known in zip(
        given, (list(request.settings.scenarios), list(request.settings.procedures)), strict=False
    ):
        if name not in known:
            raise InputError(Problem("", "at", f'the loop has no "{name}"; {suggestion(name, known)}'))
    if int(given[2]) >= request.settings.replicates:
        raise InputError(Problem("", "at", f"give a replicate from 0 to {request.settings.replicates - 1}"))
    return given[0], given[1], int(given[2]), int(given[3])
