#!/usr/bin/env bash
#SBATCH --job-name=kqfuzz-shard
#SBATCH --output=night/logs/shard-%a.log
#SBATCH --open-mode=append
#SBATCH --requeue
#SBATCH --cpus-per-task=1
# One task of submit.sh's array. Slurm runs a copy of this file, so nightly.sh is named by an argument.
exec "$1" shard "$SLURM_ARRAY_TASK_ID" "${@:2}"
