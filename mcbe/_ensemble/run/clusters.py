"""Starts or reaches the Dask cluster that the user chose."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

import dask
from distributed import Client

from mcbe._ensemble.run import batch, local
from mcbe._ensemble.run.client_pool import ClientPool
from mcbe._ensemble.run.compute import Compute, scheduler_argument
from mcbe._ensemble.run.quiet import without_dask_logs
from mcbe._ensemble.run.software import check_software, software
from mcbe._ensemble.run.tls import DriverSecurity
from mcbe._errors import McbeError
from mcbe._progress import say, stage

_CONNECT_SECONDS = 10
# Dask's sampling of its own threads takes the GIL a hundred times a second.
_DASK_SETTINGS = {"distributed.worker.profile.enabled": False, "distributed.admin.tick.interval": "500ms"}


@contextlib.contextmanager
def _running_cluster(scheduler: str, limit: int | None) -> Iterator[ClientPool]:
    argument = scheduler_argument(scheduler)
    try:
        security = None if dask.config.get("distributed.client.security-loader", None) else DriverSecurity()
        client = Client(**argument, security=security, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, KeyError, TypeError, RuntimeError) as error:
        raise McbeError(
            f"cannot reach the Dask scheduler {scheduler} ({error}). Check that it is running and, for TLS, "
            "that Dask's configuration names your certificates."
        ) from None
    with client:
        yield ClientPool(client, limit)


def _start(compute: Compute, processes: int) -> contextlib.AbstractContextManager[ClientPool]:
    if compute.client is not None:
        return contextlib.nullcontext(ClientPool(compute.client, compute.workers))
    if compute.scheduler is not None:
        return _running_cluster(os.fspath(compute.scheduler), compute.workers)
    if compute.cluster is not None:
        return batch.jobs(Path(compute.cluster), compute.workers, compute.dashboard)
    if processes:
        return local.processes(processes, compute.local_threads, compute.dashboard)
    return local.threads(compute.local_threads, compute.dashboard)


@contextlib.contextmanager
def connect_to_cluster(compute: Compute, processes: int = 0, progress: bool = True) -> Iterator[ClientPool]:
    """The part of `connect` that needs a cluster. A local one has this many processes, or else only threads."""
    with (
        dask.config.set(_DASK_SETTINGS),
        without_dask_logs() if compute.client is None else contextlib.nullcontext(),
        contextlib.ExitStack() as started,
    ):
        with stage("Waiting for a worker to connect", progress):
            pool = started.enter_context(_start(compute, processes))
            if compute.dashboard:
                say(f"Dashboard: {pool.client.dashboard_link}")
            pool.wait_for_a_worker()
            pool.check_workers(check_software, software())
        yield pool
