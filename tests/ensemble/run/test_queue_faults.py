"""Queues that refuse or lose jobs, played by small scripts on the PATH."""

import os

import pytest

import mcbe
from mcbe._ensemble.run import batch, supervisor
from tests.ensemble.run.support import ENVIRONMENT, assert_same_bits, small, wait_until

pytestmark = pytest.mark.skipif(os.name == "nt", reason="a batch queue's commands are not on Windows")
# A job is in the queue while it has a file, which holds its process once it runs.
SBATCH = """
number=$(($(cat count 2>/dev/null) + 1)); echo $number >count
case " {refuses} " in *" $number "*) echo "sbatch: error: Socket timed out" >&2; exit 1 ;; esac
touch job.$number
if [ $number = {runs} ]; then
    cp "$1" script; set -m; bash script >log 2>&1 </dev/null & echo $! >job.$number
fi
echo "Submitted batch job $number"
"""
SCANCEL = 'if [ -s job.$1 ]; then kill -KILL -- -"$(cat job.$1)"; fi; rm job.$1'
SQUEUE = r"ls | sed -n 's/^job\.//p'"


@pytest.fixture
def queue(tmp_path, monkeypatch):
    """Installs these commands, and returns a profile for them."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("PYTHONPATH", ENVIRONMENT["PYTHONPATH"])
    monkeypatch.setattr(supervisor, "_FIRST_PAUSE", 0)
    monkeypatch.setattr(supervisor, "_LISTING_SECONDS", 0)

    def install(settings, job="", **commands):
        for name, script in commands.items():
            (tmp_path / name).write_text(f"#!/usr/bin/env bash\n{script}\n")
            (tmp_path / name).chmod(0o755)
        profile = tmp_path / "profile.toml"
        profile.write_text(
            f'{settings}\n[scheduler]\nhost = "127.0.0.1"\n[job]\ncores = 1\nmemory = "2GB"\n{job}'
        )
        return profile

    return install


def slurm(queue, size, refuses, runs=0, squeue=SQUEUE):
    sbatch = SBATCH.format(refuses=refuses, runs=runs)
    return queue(f'system = "slurm"\n{size}', sbatch=sbatch, scancel=SCANCEL, squeue=squeue)


def queued(folder):
    return {int(file.suffix[1:]) for file in folder.glob("job.*")}


def watch(pool, condition):
    wait_until(lambda: pool._supervise() or condition(), 60)


def test_a_run_goes_on_after_a_passing_refusal_and_shows_the_message_once(queue, store, undisturbed, capsys):
    mcbe.run(small(), store, cluster=slurm(queue, "jobs = 1", refuses="1 2", runs=3))
    warnings = [line for line in capsys.readouterr().err.splitlines() if line.startswith("Warning:")]
    assert len(warnings) == 1
    assert warnings[0].endswith("submitted again. sbatch: error: Socket timed out")
    assert_same_bits(store, undisturbed, slice(20))


@pytest.mark.parametrize("size", ["jobs = 1", "jobs = 2\nmin_jobs = 1"])
def test_every_refused_or_cancelled_job_is_replaced(queue, tmp_path, capsys, size):
    with batch.jobs(slurm(queue, size, refuses="1 3 4 5 6 7 9"), None, False) as pool:
        for number, replacement in ((2, 8), (8, 10)):
            watch(pool, lambda: queued(tmp_path) and pool._supervise._listing._shows_our_jobs)
            (tmp_path / f"job.{number}").unlink()
            watch(pool, lambda: queued(tmp_path))
            assert queued(tmp_path) == {replacement}
    assert not queued(tmp_path)
    assert "Warning: job 8 left the queue before its worker connected" in capsys.readouterr().err


@pytest.mark.parametrize("squeue", ["exit 1", "true"], ids=["fails", "lists another queue"])
def test_a_waiting_job_keeps_its_place_when_the_listing_is_no_use(queue, tmp_path, squeue):
    with batch.jobs(slurm(queue, "jobs = 1", refuses="", squeue=squeue), None, False) as pool:
        watch(pool, lambda: queued(tmp_path))
        for _ in range(20):
            pool._supervise()
        assert queued(tmp_path) == {1}


def test_the_message_of_bsub_is_shown(queue, store):
    bsub = "grep -q BSUB && echo 'Project must be given. Job not submitted.' >&2; exit 255"
    profile = queue('system = "lsf"\njobs = 2', 'use_stdin = true\nlsf_units = "mb"', bsub=bsub)
    with pytest.raises(mcbe.McbeError, match=r"did not take the workers' jobs\. Project must be given"):
        mcbe.run(small(), store, cluster=profile)
