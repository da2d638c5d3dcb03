#!/usr/bin/env bash
#SBATCH --job-name=kqfuzz-merge
#SBATCH --output=night/logs/merge.log
# The job that follows submit.sh's array. Its argument is nightly.sh.
exec "$1" merge
