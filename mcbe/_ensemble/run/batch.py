"""Workers as jobs of a batch queue, through dask-jobqueue."""

import contextlib
import os
import re
import shlex
import sys
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from distributed import Client, Status

from mcbe._ensemble.run.client_pool import ClientPool
from mcbe._ensemble.run.nodes import ONE_THREAD, PrivateFolder, private_folder, scheduler_spec
from mcbe._ensemble.run.profile import Profile, read_profile
from mcbe._ensemble.run.supervisor import Submissions, Supervisor
from mcbe._errors import InputError, McbeError, Problem


def _queues_words(error: Exception) -> str:
    """What the queue printed, on one line, without dask-jobqueue's frame around it."""
    printed = re.sub(r"(?s).*\nstdout:\n(.*)\nstderr:\n", r"\1 ", str(error))
    return " ".join(printed.split() or str(error).split())


def _job_class(profile: Profile, answers: Submissions) -> Any:
    try:
        module = import_module(f"dask_jobqueue.{profile.system}")
    except ImportError:
        raise McbeError("a batch queue needs dask-jobqueue; install mcbe with its extra `cluster`") from None

    class Job(getattr(module, f"{profile.system.upper()}Job")):  # type: ignore[misc]
        def __init__(self, *arguments: Any, **options: Any) -> None:
            # The key's path is among the worker's arguments, in the quotes that dask-jobqueue would omit.
            super().__init__(*arguments, **options | {"security": None})

        async def _submit_job(self, script: str) -> str:
            if getattr(self, "use_stdin", False):  # dask-jobqueue would throw bsub's message away.
                return await self._call([f"{self.submit_command} < {shlex.quote(script)}"], shell=True)
            return await super()._submit_job(script)

        async def start(self) -> None:
            try:
                await super().start()
            except (OSError, RuntimeError, ValueError) as error:  # Dask would only log it, and wait for ever.
                answers.refuse(_queues_words(error))
                self.status = Status.running
            else:
                answers.taken += 1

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
        return _job_class(profile, Submissions())("tls://SCHEDULER:PORT", name="NAME", **options).job_script()
    except (TypeError, ValueError) as error:
        reason = str(error).rpartition("__init__() got ")[2]
        message = f"{reason}; see dask-jobqueue's options for {profile.system}"
        raise InputError(Problem(str(path), "job", message)) from None
    finally:
        if made_here:  # dask-jobqueue makes the folder, though nothing is submitted.
            with contextlib.suppress(OSError):
                logs.rmdir()


@contextlib.contextmanager
def jobs(path: Path, limit: int | None, dashboard: bool) -> Iterator[ClientPool]:
    """Submits the profile's jobs, and cancels them at the end, queued or running."""
    profile, answers = read_profile(path), Submissions()
    job_class = _job_class(profile, answers)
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
            yield ClientPool(client, limit, Supervisor(cluster, profile, folder.path, logs, answers))
