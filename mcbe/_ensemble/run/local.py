"""Clusters on this machine. Neither kind imports the user's script again, so it needs no `__main__` guard."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import psutil
from distributed import Client, SpecCluster
from distributed.comm import inproc

from mcbe._ensemble.run.client_pool import ClientPool
from mcbe._ensemble.run.nodes import (
    LOOPBACK,
    ONE_THREAD,
    InProcessWorker,
    PrivateFolder,
    log_ending,
    private_folder,
    scheduler_spec,
)
from mcbe._errors import McbeError

_START_SECONDS = "300"
"""How long a worker may take to import its libraries and connect. A busy machine can need over a minute."""


@contextlib.contextmanager
def threads(count: int, dashboard: bool) -> Iterator[ClientPool]:
    """Threads of this process as a cluster, which can serve a dashboard and opens no other socket."""
    # In-process addresses only need a label. Dask would look up a route to the internet, and warn if offline.
    inproc.global_manager._ip = inproc.global_manager._ip or LOOPBACK
    # With a memory limit, the memory of the user's own session could pause the worker for ever.
    options = {"protocol": "inproc", "nthreads": count, "memory_limit": 0}
    with (
        SpecCluster(
            scheduler=scheduler_spec(dashboard, protocol="inproc"),
            workers={0: {"cls": InProcessWorker, "options": options}},
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield ClientPool(client, None)


@contextlib.contextmanager
def _worker_process(address: str, count: int, folder: PrivateFolder, log: Path) -> Iterator[psutil.Popen]:
    """A Dask nanny, which restarts its worker if that dies, and leaves when the scheduler does."""
    command = [
        *(sys.executable, "-P", "-m", "distributed.cli.dask_worker", address, "--nthreads", str(count)),
        *("--host", LOOPBACK, "--protocol", "tls", "--memory-limit", "0", "--death-timeout", _START_SECONDS),
        *("--local-directory", str(folder.path), *folder.worker_arguments),
    ]
    search_path = os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path)
    environment = os.environ | ONE_THREAD | {"PYTHONPATH": search_path}
    with log.open("wb") as output:
        process = psutil.Popen(
            command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, env=environment
        )
    try:
        yield process
    finally:
        with contextlib.suppress(psutil.NoSuchProcess):
            for member in [process, *process.children(recursive=True)]:
                with contextlib.suppress(psutil.NoSuchProcess):
                    member.kill()
        process.wait()


@contextlib.contextmanager
def processes(count: int, total_threads: int, dashboard: bool) -> Iterator[ClientPool]:
    """Worker processes that share the threads out, on loopback with TLS."""
    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(private_folder())
        logs = folder.path / "logs"
        logs.mkdir()
        scheduler = scheduler_spec(dashboard, protocol="tls", host=LOOPBACK, port=0, security=folder.security)
        cluster = stack.enter_context(SpecCluster(scheduler=scheduler, security=folder.security))
        client = stack.enter_context(Client(cluster, set_as_default=False))
        shares = [len(range(number, total_threads, count)) for number in range(count)]
        nannies = [
            stack.enter_context(
                _worker_process(cluster.scheduler_address, share, folder, logs / f"{number}.log")
            )
            for number, share in enumerate(shares)
        ]

        def supervise() -> None:
            if all(nanny.poll() is not None for nanny in nannies):
                raise McbeError(f"every worker process has ended.{log_ending(logs)}")

        yield ClientPool(client, None, supervise)
