#!/usr/bin/env bash
# Queues a night as a job array, and a merge that runs when all its tasks have ended, however they ended.
# Usage: submit.sh SHARDS [FLAG...], with the flags of `kqfuzz run`, or submit.sh SHARDS check PATH... [FLAG...].
# Prints the ids of the two jobs.
#
# Start it in a new folder that all nodes share. SBATCH_PARTITION, SBATCH_TIMELIMIT and their like apply.
# Each task asks for as many CPUs as --jobs says, by default one.
set -euo pipefail

shards=${1:?usage: submit.sh SHARDS [FLAG...]}
here=$(cd "$(dirname "$0")" && pwd)
# shellcheck source=scripts/steps.sh
source "$here/../steps.sh"

flags=("${@:2}") seed=$(date +%s) jobs=1 known='' shared=()
refuse_flags --shard --out
if [[ ${2:-} != check ]]; then
    # Every start of a task must have the same seed.
    take_flag --seed seed
    flags+=(--seed "$seed")
fi
take_flag --jobs jobs
take_flag --known known
if [[ $known ]]; then shared=(--known "$known"); fi

mkdir -p night/logs
array=$(sbatch --parsable --array="0-$((shards - 1))" --cpus-per-task="$jobs" "$here/shard.sh" "$here/../nightly.sh" "$shards" \
    "${flags[@]}" --jobs "$jobs" "${shared[@]}")
array=${array%%;*}
merge=$(sbatch --parsable --dependency="afterany:$array" "$here/merge.sh" "$here/../nightly.sh" "${shared[@]}")
echo "$array ${merge%%;*}"
