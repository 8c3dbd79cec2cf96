"""Workers as jobs of a batch queue, through dask-jobqueue."""

import contextlib
import os
import shlex
import sys
import time
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from distributed import Client, Status

from mcbe._ensemble.run.nodes import ONE_THREAD, PrivateFolder, log_ending, private_folder, scheduler_spec
from mcbe._ensemble.run.pool import Pool
from mcbe._ensemble.run.profile import Profile, read_profile
from mcbe._errors import InputError, McbeError, Problem

_RESTART_SECONDS = 20
"""A job whose workers have been gone this long is lost, and not just restarting them."""


def _job_class(profile: Profile, refusals: list[str]) -> Any:
    try:
        module = import_module(f"dask_jobqueue.{profile.system}")
    except ImportError:
        raise McbeError("a batch queue needs dask-jobqueue; install mcbe with its extra `cluster`") from None

    class Job(getattr(module, f"{profile.system.upper()}Job")):  # type: ignore[misc]
        def __init__(self, *arguments: Any, **options: Any) -> None:
            # The key's path is among the worker's arguments, in the quotes that dask-jobqueue would omit.
            super().__init__(*arguments, **options | {"security": None})

        async def start(self) -> None:
            try:
                await super().start()
            except (OSError, RuntimeError, ValueError) as error:  # Dask would only log it, and wait for ever.
                refusals.append(str(error))
                self.status = Status.running

    return Job


def _job_options(profile: Profile, folder: PrivateFolder) -> dict[str, Any]:
    job: dict[str, Any] = {"processes": 1, "job_name": "mcbe-worker", "python": shlex.quote(sys.executable)}
    job |= profile.job
    mark_end = f"touch {shlex.quote(str(folder.path))}/ended.$$.$RANDOM"
    return job | {
        "protocol": "tls://",
        "job_script_prologue": [
            f"trap {shlex.quote(mark_end)} EXIT",
            *job.get("job_script_prologue", []),
            "export " + " ".join(f"{name}={value}" for name, value in ONE_THREAD.items()),
        ],
        "worker_extra_args": [*job.get("worker_extra_args", []), *map(shlex.quote, folder.worker_arguments)],
    }


def job_script(path: Path) -> str:
    """The script of one worker job, with stand-ins for what is only known in a run. It checks the profile."""
    profile = read_profile(path)
    options = _job_options(profile, PrivateFolder(Path("PRIVATE_FOLDER")))
    logs = Path(str(options.get("log_directory", "")))
    made_here = not logs.exists()
    try:
        return _job_class(profile, [])("tls://SCHEDULER:PORT", name="NAME", **options).job_script()
    except (TypeError, ValueError) as error:
        reason = str(error).rpartition("__init__() got ")[2]
        message = f"{reason}; see dask-jobqueue's options for {profile.system}"
        raise InputError(Problem(str(path), "job", message)) from None
    finally:
        if made_here:  # dask-jobqueue makes the folder, though nothing is submitted.
            with contextlib.suppress(OSError):
                logs.rmdir()


class _Supervisor:
    """Replaces lost jobs, and gives up when no worker can come."""

    def __init__(self, cluster: Any, profile: Profile, folder: Path, logs: Path, refusals: list[str]) -> None:
        self._cluster, self._profile = cluster, profile
        self._folder, self._logs, self._refusals = folder, logs, refusals
        self._last_seen: dict[str, float] = {}
        self._last_worker = time.monotonic()
        self._never_connected = True

    async def _replace_lost_jobs(self) -> bool:
        """Runs in the cluster's own thread. Returns whether any worker is connected."""
        now, cluster = time.monotonic(), self._cluster
        names = [worker.name for worker in cluster.scheduler.workers.values()]
        grouped = self._profile.job.get("processes", 1) > 1
        self._last_seen |= {name.rpartition("-")[0] if grouped else name: now for name in names}
        lost = [job for job in cluster.worker_spec if now - self._last_seen.get(job, now) > _RESTART_SECONDS]
        if lost:
            size = len(cluster.worker_spec)
            await cluster.scale_down(lost)
            self._last_seen = {job: seen for job, seen in self._last_seen.items() if job not in lost}
            cluster.scale(jobs=size)
        return bool(names)

    def __call__(self) -> None:
        connected = self._cluster.sync(self._replace_lost_jobs)
        failures = len(self._refusals) + len(list(self._folder.glob("ended.*")))
        if connected:
            self._last_worker = time.monotonic()
        elif self._never_connected and failures >= len(self._cluster.worker_spec) > 0:
            if self._refusals:
                raise McbeError(f"the queue did not take the workers' jobs. {self._refusals[-1].strip()}")
            raise McbeError(
                "the workers' jobs ended before any worker connected. Nodes must see this Python and "
                f"{self._folder.parent}, and reach the scheduler; check the profile.{log_ending(self._logs)}"
            )
        elif time.monotonic() - self._last_worker > 60 * self._profile.wait_minutes:
            raise McbeError(
                f"no worker connected for {self._profile.wait_minutes:g} minutes; see the queue, or raise "
                f"the profile's wait_minutes.{log_ending(self._logs)}"
            )
        self._never_connected &= not connected


@contextlib.contextmanager
def jobs(path: Path, limit: int | None, dashboard: bool) -> Iterator[Pool]:
    """Submits the profile's jobs, and cancels them at the end, queued or running."""
    profile, refusals = read_profile(path), list[str]()
    job_class = _job_class(profile, refusals)
    with private_folder(Path(os.path.expandvars(profile.private_folder)).expanduser()) as folder:
        # Relative, because queues' directives cannot hold the spaces that a whole path may have.
        options = {"log_directory": os.path.relpath(folder.path / "logs")} | _job_options(profile, folder)
        scheduler = scheduler_spec(dashboard, **profile.scheduler.model_dump(exclude_none=True))
        try:
            cluster = import_module("dask_jobqueue").JobQueueCluster(
                job_cls=job_class,
                security=folder.security,
                scheduler_cls=scheduler["cls"],
                scheduler_options=scheduler["options"],
                **options,
            )
        except RuntimeError as error:
            message = f"{error}; check the interface, host and port"
            raise InputError(Problem(str(path), "scheduler", message)) from None
        with cluster, Client(cluster, set_as_default=False) as client:
            if profile.min_jobs:
                # A job has waited in the queue for its node, so it is not given back at the first lull.
                cluster.adapt(minimum_jobs=profile.min_jobs, maximum_jobs=profile.jobs, wait_count=30)
            else:
                cluster.scale(jobs=profile.jobs)
            logs = Path(options["log_directory"])
            yield Pool(client, limit, _Supervisor(cluster, profile, folder.path, logs, refusals))
