#!/usr/bin/env bash
# Queues a night as a job array, and a merge that runs when all its tasks have ended, however they ended.
# Usage: submit.sh SHARDS [FLAG...], with the flags of `kqfuzz run`. Prints the ids of the two jobs.
#
# Start it in a new folder that all nodes share. SBATCH_PARTITION, SBATCH_TIMELIMIT and their like apply.
set -euo pipefail

shards=${1:?usage: submit.sh SHARDS [FLAG...]}
shift
here=$(cd "$(dirname "$0")" && pwd)
# Every start of a task must have the same seed.
[[ " $* " == *" --seed"[\ =]* ]] || set -- --seed "$(date +%s)" "$@"

mkdir -p night/logs
array=$(sbatch --parsable --array="0-$((shards - 1))" "$here/shard.sh" "$here/../nightly.sh" "$shards" "$@")
array=${array%%;*}
merge=$(sbatch --parsable --dependency="afterany:$array" "$here/merge.sh" "$here/../nightly.sh")
echo "$array ${merge%%;*}"
