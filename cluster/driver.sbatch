#!/usr/bin/env bash
# Runs the driver itself as a job, for sites that allow no long process on a login node:
#   sbatch driver.sbatch ASSESSMENT -o STORE --cluster slurm.toml
# Submit it from a shell in which `mcbe` works. If the job runs out of time, submit the same line again:
# only the missing trials are run. Without --cluster, the trials use this job's own cores.
#SBATCH --job-name=mcbe
#SBATCH --cpus-per-task=1
#SBATCH --mem=4G
#SBATCH --time=04:00:00
#SBATCH --output=mcbe-%j.log
# A minute's warning lets the driver cancel its workers' jobs and apply the filters.
#SBATCH --signal=B:TERM@60
# A pre-empted driver goes back into the queue and resumes, so never give this job --overwrite.
#SBATCH --requeue
#SBATCH --open-mode=append

exec mcbe run "$@"
