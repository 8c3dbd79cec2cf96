"""The scheduler and workers that mcbe starts, closed to other users.

Whoever reaches a Dask scheduler can run code as its owner, so every socket needs the run's own TLS key.
"""

import contextlib
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distributed import Scheduler, Security, Worker

from mcbe._ensemble.run import tls

LOOPBACK = "127.0.0.1"
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "MKL", "OPENBLAS", "NUMBA")}


class _WithoutHttp:
    """Switches off the HTTP server that Dask otherwise opens to all, even when its dashboard is off."""

    def start_http_server(self, *_: Any, **__: Any) -> None:
        pass


class SchedulerWithoutHttp(_WithoutHttp, Scheduler):
    pass


class InProcessWorker(_WithoutHttp, Worker):
    async def close(self, *arguments: Any, **options: Any) -> str | None:  # type: ignore[override]
        """Ctrl-C should not wait for fits that nobody will write."""
        options["executor_wait"] = False
        return await super().close(*arguments, **options)


def dask_setup(worker: Worker) -> None:
    """Closes a worker's HTTP server. Dask calls this in each worker process, which cannot be given a class of ours."""
    tls.dask_setup(worker)
    worker.services.pop("dashboard").stop()


def scheduler_spec(dashboard: bool, **options: Any) -> dict[str, Any]:
    if dashboard:
        return {"cls": Scheduler, "options": options | {"dashboard_address": f"{LOOPBACK}:0"}}
    return {"cls": SchedulerWithoutHttp, "options": options | {"dashboard_address": None}}


@dataclass(frozen=True)
class PrivateFolder:
    """Holds a run's throw-away key and its workers' logs. Only its owner can enter it."""

    path: Path

    @property
    def certificate(self) -> Path:
        return self.path / "certificate.pem"

    @property
    def key(self) -> Path:
        return self.path / "key.pem"

    @property
    def security(self) -> Security:
        files = {"cert": str(self.certificate), "key": str(self.key)}
        roles = {
            f"tls_{role}_{kind}": files[kind] for role in ("client", "scheduler", "worker") for kind in files
        }
        return tls.DriverSecurity(require_encryption=True, tls_ca_file=files["cert"], **roles)

    @property
    def worker_arguments(self) -> list[str]:
        """The arguments that make `dask worker` use this folder's key, and serve no dashboard."""
        return [
            *("--tls-ca-file", str(self.certificate), "--tls-cert", str(self.certificate)),
            *("--tls-key", str(self.key)),
            *("--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"),
            *("--preload", __name__, "--preload-nanny", tls.__name__),
        ]


@contextlib.contextmanager
def private_folder(parent: Path | None = None) -> Iterator[PrivateFolder]:
    folder = PrivateFolder(Path(tempfile.mkdtemp(prefix=".mcbe-", dir=parent)).resolve())
    try:
        made = Security.temporary()
        for file, text in ((folder.certificate, made.tls_ca_file), (folder.key, made.tls_worker_key)):
            file.touch(mode=0o600)
            file.write_text(text, encoding="ascii")
        yield folder
    finally:
        for _ in range(5):  # Jobs that are just ending may add a file meanwhile.
            shutil.rmtree(folder.path, ignore_errors=True)


def log_ending(logs: Path) -> str:
    """The last lines of the newest log in a folder, to follow an error message."""
    files = [file for file in logs.glob("*") if file.is_file() and file.stat().st_size]
    if not files:
        return ""
    newest = max(files, key=lambda file: file.stat().st_mtime)
    lines = newest.read_text(encoding="utf-8", errors="replace").splitlines()[-10:]
    return "\n  ".join([" The last log ends:", *lines])
