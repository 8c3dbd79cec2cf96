"""Job scripts as text. Only Slurm's are also run, in test_slurm.py."""

import shlex
from pathlib import Path

import pytest
from distributed.cli import dask_worker

import mcbe
from mcbe._cli.main import main
from mcbe._ensemble.run.batch import job_script
from tests.ensemble.run.support import ROOT

JOB = 'system = "slurm"\njobs = 2\n[job]\ncores = 4\nmemory = "4GB"\n'


@pytest.mark.parametrize(
    ("system", "directives"),
    [
        ("slurm", ["#SBATCH --cpus-per-task=4", "#SBATCH --mem=4G", "#SBATCH -t 01:00:00"]),
        ("pbs", ["#PBS -l select=1:ncpus=4:mem=3815MB", "#PBS -l walltime=01:00:00"]),
        ("sge", ["#$ -pe smp 4", "#$ -l m_mem_free=1G", "#$ -l h_rt=01:00:00"]),
        ("lsf", ["#BSUB -n 4", '#BSUB -R "span[hosts=1]"', "#BSUB -M 4000", "#BSUB -W 01:00"]),
    ],
)
def test_a_dry_run_prints_the_job_script_and_writes_nothing(
    system, directives, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match="0"):
        main(["run", "--cluster", str(ROOT / "cluster" / f"{system}.toml"), "--dry-run"])
    lines = capsys.readouterr().out.strip().splitlines()
    assert set(directives) <= set(lines)
    assert "OPENBLAS_NUM_THREADS=1" in lines[-2]
    worker = dask_worker.main.make_context(
        "worker", shlex.split(lines[-1])[3:], resilient_parsing=True
    ).params
    assert worker["scheduler"].startswith("tls://")
    assert (worker["nthreads"], worker["nanny"], worker["dashboard"]) == (4, True, False)
    words = shlex.split(lines[-1])
    assert Path(words[words.index("--tls-key") + 1]) == Path("PRIVATE_FOLDER", "key.pem")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("system = slurm", "not valid TOML"),
        (JOB.replace("slurm", "condor"), "system: .*'slurm', 'pbs', 'sge' or 'lsf'"),
        (JOB.replace("jobs", "job_count"), "(?s)job_count: unknown key.*jobs: this key is needed"),
        ("min_jobs = 3\n" + JOB, "min_jobs .* above jobs"),
        (JOB.replace('"4GB"', "4"), "cores and memory"),
        (JOB.replace("4GB", "plenty"), "job: .*plenty"),
        (JOB + "processes = 3", "divide the 4 cores"),
        (JOB + "security = false", "mcbe sets security itself"),
        (JOB + 'job_script_prologue = "module load python"', "must be a list"),
        (JOB + 'partition = "short"', "job: .*'partition'"),
    ],
)
def test_a_bad_profile_is_refused_with_the_place(tmp_path, text, message):
    (tmp_path / "profile.toml").write_text(text)
    with pytest.raises(mcbe.InputError, match=message):
        job_script(tmp_path / "profile.toml")
