"""A real Slurm: the one that .ci/slurm starts, and never a site's own."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import mcbe
from mcbe._ensemble.run import batch, supervisor
from mcbe._ensemble.run.compute import Compute
from tests.ensemble.run.support import (
    ASSESSMENT,
    ENVIRONMENT,
    TRIALS,
    assert_same_bits,
    done,
    run_troubled,
    small,
    start_python,
    wait_until,
    written_chunks,
)

CONFIGURATION = Path("/run/mcbe-slurm/slurm.conf")
pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or not CONFIGURATION.exists(),  # Wine sees the file of the Linux around it.
    reason="needs Slurm: run .ci/slurm start as root",
)


class Queue:
    """The jobs of one test."""

    def __init__(self, folder):
        self.name, self.path = f"mcbe-{os.getpid()}-{folder.name}", folder / "slurm.toml"

    def profile(self, size, job=""):
        options = f'cores = 1\nmemory = "2GB"\ninterface = "lo"\njob_name = "{self.name}"\n{job}'
        self.path.write_text(f'system = "slurm"\nwait_minutes = 3\n{size}\n[job]\n{options}')
        return self.path

    def jobs(self, states="PD,R"):
        command = ["squeue", "--noheader", "--format=%i", f"--name={self.name}", f"--states={states}"]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()


@pytest.fixture
def queue(tmp_path, monkeypatch):
    monkeypatch.setenv("SLURM_CONF", str(CONFIGURATION))
    monkeypatch.setenv("PYTHONPATH", ENVIRONMENT["PYTHONPATH"])
    folder = tmp_path / "with space"
    folder.mkdir()
    monkeypatch.chdir(folder)
    queue = Queue(tmp_path)
    yield queue
    left = queue.jobs()
    subprocess.run(["scancel", f"--name={queue.name}"], check=True)
    assert not left
    assert not list(folder.iterdir())  # The key is gone.


def test_an_adaptive_cluster_gives_the_laptops_store(queue, store, undisturbed):
    mcbe.run(small(), store, trials=TRIALS, cluster=queue.profile("jobs = 2\nmin_jobs = 1"))
    assert_same_bits(store, undisturbed)


def test_a_cancelled_job_is_replaced(queue, store, undisturbed, monkeypatch):
    monkeypatch.setattr(supervisor, "_RESTART_SECONDS", 1)
    compute = Compute(cluster=queue.profile("jobs = 1"))
    with ThreadPoolExecutor(1) as background:
        run = background.submit(run_troubled, store, compute=compute, seconds_per_task=0.15)
        wait_until(lambda: run.done() or written_chunks(store))
        (job,) = queue.jobs("R")
        subprocess.run(["scancel", job], check=True)
        assert done(store) < TRIALS
        run.result()
    assert len(queue.jobs("all")) == 2
    assert_same_bits(store, undisturbed)


def test_a_job_cancelled_while_it_waits_is_replaced(queue, monkeypatch):
    monkeypatch.setattr(supervisor, "_LISTING_SECONDS", 0)
    with batch.jobs(queue.profile("jobs = 1", 'job_extra_directives = ["--hold"]'), None, False) as pool:
        wait_until(lambda: pool.watch() or pool._supervise._listing._shows_our_jobs)
        (first,) = queue.jobs()
        subprocess.run(["scancel", first], check=True)
        wait_until(lambda: pool.watch() or set(queue.jobs()) - {first}, 60)


def test_sigterm_cancels_jobs_that_are_still_queued(queue, store):
    profile = queue.profile("jobs = 3", 'job_extra_directives = ["--hold"]')
    driver = start_python(
        "-m", "mcbe", "run", ASSESSMENT, "-o", store, "--cluster", profile, SLURM_CONF=str(CONFIGURATION)
    )
    try:
        wait_until(lambda: driver.poll() is not None or len(queue.jobs("PD")) == 3)
    finally:
        driver.terminate()
        errors = driver.communicate(timeout=60)[1]
    assert "repeat the same command" in errors
    assert len(queue.jobs("CA")) == 3


@pytest.mark.parametrize(
    ("job", "message"),
    [
        ('queue = "absent"', "(?s)did not take the workers' jobs.*invalid partition"),
        ('python = "/absent/python"', "(?s)ended before any worker connected.*/absent/python: No such file"),
    ],
)
def test_jobs_that_cannot_work_are_an_error_and_not_a_hang(queue, store, job, message, monkeypatch):
    monkeypatch.setattr(supervisor, "_FIRST_PAUSE", 0)
    with pytest.raises(mcbe.McbeError, match=message):
        mcbe.run(small(), store, cluster=queue.profile("jobs = 2", job))
