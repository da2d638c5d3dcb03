#!/usr/bin/env bash
#SBATCH --job-name=kqfuzz-merge
#SBATCH --output=night/logs/merge.log
# The job that follows submit.sh's array. Its arguments are nightly.sh and the flags of the merge.
exec "$1" merge "${@:2}"
