"""Where work runs, and the one way to get there."""

import contextlib
import math
import numbers
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from dask.system import cpu_count
from threadpoolctl import threadpool_limits

from mcbe._ensemble.run.pool import Pool
from mcbe._ensemble.run.signals import interrupt_on_termination
from mcbe._ensemble.run.thread_pool import ThreadPool
from mcbe._errors import InputError, Problem

if TYPE_CHECKING:
    from distributed import Client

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


def available_cores() -> int:
    """How many cores the affinity mask, the cgroup and the batch queue allow. Not every queue enforces its share."""
    given = [int(text) for name in _CORES_OF_THE_JOB if (text := os.environ.get(name, "")).isdecimal()]
    return max(1, min([cpu_count(), *given[:1]]))


def check_count(name: str, value: object, lowest: int, highest: float = math.inf) -> None:
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if value is not None and not (is_whole and lowest <= value <= highest):  # type: ignore[operator]
        span = f"from {lowest:,} to {highest:,}" if highest < math.inf else f"of at least {lowest:,}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}")


@dataclass(frozen=True)
class Compute:
    """The user's choice of where to compute, as `mcbe.run` describes it. Making one checks it, and starts nothing."""

    workers: int | None = None
    processes: int | None = None
    client: "Client | None" = None
    scheduler: str | os.PathLike[str] | None = None
    cluster: str | os.PathLike[str] | None = None
    dashboard: bool = False
    connected: Pool | None = None
    """A pool that was made for these choices already, so that several runs can share its workers."""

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
        if self.client is not None:
            from distributed import Client

            if not isinstance(self.client, Client):
                raise InputError(f"client must be a dask.distributed.Client, not {self.client!r}")
        if self.cluster is not None:
            from mcbe._ensemble.run.batch import job_script

            job_script(Path(self.cluster))
        if self.scheduler is not None:
            scheduler_argument(os.fspath(self.scheduler))

    @property
    def is_local(self) -> bool:
        return self.client is None and self.scheduler is None and self.cluster is None

    @property
    def local_threads(self) -> int:
        """How many threads may work on this machine. The driver of a cluster may be on a shared login node."""
        return int(self.workers or max(available_cores(), self.processes or 1)) if self.is_local else 1


def scheduler_argument(scheduler: str) -> dict[str, str]:
    if Path(scheduler).is_file():
        return {"scheduler_file": scheduler}
    if re.search(r"://|:\d+$", scheduler):
        return {"address": scheduler}
    message = "this is neither a scheduler file nor an address such as tls://HOST:PORT"
    raise InputError(Problem(scheduler, "", message))


def _local_processes(compute: Compute, long: bool) -> int:
    """How many processes share this machine's threads; 0 if they all stay in this one."""
    is_worth_it = long and compute.local_threads > THREADS_PER_PROCESS
    return compute.processes or (math.ceil(compute.local_threads / THREADS_PER_PROCESS) if is_worth_it else 0)


@contextlib.contextmanager
def connect(compute: Compute, long: bool = False, progress: bool = True) -> Iterator[Pool]:
    """Yields a pool once a worker has connected and is found to run this mcbe. What it starts, it stops.

    `long` says that the work would repay the seconds that it takes to start local processes.
    """
    processes = _local_processes(compute, long)
    with interrupt_on_termination(), threadpool_limits(1):
        if compute.connected:
            yield compute.connected
        elif compute.is_local and not (processes or compute.dashboard):
            yield ThreadPool(compute.local_threads)
        else:
            from mcbe._ensemble.run.clusters import connect_to_cluster  # Dask's clusters are slow to import.

            with connect_to_cluster(compute, processes, progress) as pool:
                yield pool
