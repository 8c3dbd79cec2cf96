"""Where work runs, and the one way to get there."""

import contextlib
import math
import numbers
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import dask
from dask.system import cpu_count
from distributed import Client
from threadpoolctl import threadpool_limits

from mcbe._ensemble.run import batch, local
from mcbe._ensemble.run.pool import Pool
from mcbe._ensemble.run.quiet import without_dask_logs
from mcbe._ensemble.run.signals import interrupt_on_termination
from mcbe._ensemble.run.software import check_software, software
from mcbe._ensemble.run.tls import DriverSecurity
from mcbe._errors import InputError, McbeError, Problem
from mcbe._progress import say, stage

THREADS_PER_PROCESS = 4
"""Many more could wait for the GIL; docs/cluster.md has the measurement."""

_CORES_OF_THE_JOB = (
    "SLURM_CPUS_PER_TASK",
    "SLURM_CPUS_ON_NODE",
    "NCPUS",
    "PBS_NUM_PPN",
    "NSLOTS",
    "LSB_DJOB_NUMPROC",
)
_CONNECT_SECONDS = 10
# Dask's sampling of its own threads takes the GIL a hundred times a second.
_DASK_SETTINGS = {"distributed.worker.profile.enabled": False, "distributed.admin.tick.interval": "500ms"}


def available_cores() -> int:
    """What the affinity mask, the cgroup and the batch queue allow. Not every queue enforces its share."""
    given = [int(text) for name in _CORES_OF_THE_JOB if (text := os.environ.get(name, "")).isdecimal()]
    return max(1, min([cpu_count(), *given[:1]]))


def check_count(name: str, value: object, lowest: int, highest: float = math.inf) -> None:
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if value is not None and not (is_whole and lowest <= value <= highest):  # type: ignore[operator]
        span = f"from {lowest:,} to {highest:,}" if highest < math.inf else f"of at least {lowest:,}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}")


@dataclass(frozen=True)
class Compute:
    """The user's choice, as `mcbe.run` describes it. Making one checks it, and starts nothing."""

    workers: int | None = None
    processes: int | None = None
    client: Client | None = None
    scheduler: str | os.PathLike[str] | None = None
    cluster: str | os.PathLike[str] | None = None
    dashboard: bool = False

    def __post_init__(self) -> None:
        check_count("workers", self.workers, 1)
        check_count("processes", self.processes, 1, self.workers or math.inf)
        places = [
            name
            for name in ("processes", "client", "scheduler", "cluster")
            if getattr(self, name) is not None
        ]
        if len(places) > 1:
            raise InputError(f"{' and '.join(places)} each say where to run; give only one of them")
        if self.dashboard and places in (["client"], ["scheduler"]):
            raise InputError("a running cluster has its own dashboard or none; leave out dashboard")
        if self.client is not None and not isinstance(self.client, Client):
            raise InputError(f"client must be a dask.distributed.Client, not {self.client!r}")
        if self.cluster is not None:
            batch.job_script(Path(self.cluster))
        if self.scheduler is not None:
            _scheduler_argument(os.fspath(self.scheduler))

    @property
    def local_threads(self) -> int:
        """How many may work on this machine. The driver of a cluster may be on a shared login node."""
        if any(place is not None for place in (self.client, self.scheduler, self.cluster)):
            return 1
        return int(self.workers or max(available_cores(), self.processes or 1))


def _scheduler_argument(scheduler: str) -> dict[str, str]:
    if Path(scheduler).is_file():
        return {"scheduler_file": scheduler}
    if re.search(r"://|:\d+$", scheduler):
        return {"address": scheduler}
    message = "this is neither a scheduler file nor an address such as tls://HOST:PORT"
    raise InputError(Problem(scheduler, "", message))


@contextlib.contextmanager
def _running_cluster(scheduler: str, limit: int | None) -> Iterator[Pool]:
    argument = _scheduler_argument(scheduler)
    try:
        security = None if dask.config.get("distributed.client.security-loader", None) else DriverSecurity()
        client = Client(**argument, security=security, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, KeyError, TypeError, RuntimeError) as error:
        raise McbeError(
            f"cannot reach the Dask scheduler {scheduler} ({error}). Check that it is running and, for TLS, "
            "that Dask's configuration names your certificates."
        ) from None
    with client:
        yield Pool(client, limit)


def _start(compute: Compute, long: bool) -> contextlib.AbstractContextManager[Pool]:
    if compute.client is not None:
        return contextlib.nullcontext(Pool(compute.client, compute.workers))
    if compute.scheduler is not None:
        return _running_cluster(os.fspath(compute.scheduler), compute.workers)
    if compute.cluster is not None:
        return batch.jobs(Path(compute.cluster), compute.workers, compute.dashboard)
    threads = compute.local_threads
    if compute.processes or (long and threads > THREADS_PER_PROCESS):
        count = compute.processes or math.ceil(threads / THREADS_PER_PROCESS)
        return local.processes(count, threads, compute.dashboard)
    return local.threads(threads, compute.dashboard)


@contextlib.contextmanager
def connect(compute: Compute, long: bool = False, progress: bool = True) -> Iterator[Pool]:
    """Yields a pool once a worker has connected and is found to run this mcbe. What it starts, it stops.

    `long` says that the work would repay the seconds that it takes to start local processes.
    """
    with (
        interrupt_on_termination(),
        threadpool_limits(1),
        dask.config.set(_DASK_SETTINGS),
        without_dask_logs() if compute.client is None else contextlib.nullcontext(),
        contextlib.ExitStack() as started,
    ):
        with stage("Waiting for a worker to connect", progress):
            pool = started.enter_context(_start(compute, long))
            if compute.dashboard:
                say(f"Dashboard: {pool.client.dashboard_link}")
            pool.wait_for_a_worker()
            pool.check_workers(check_software, software())
        yield pool
