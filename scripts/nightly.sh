#!/usr/bin/env bash
# The steps of a night, for GitHub Actions, Slurm or a shell. They work under ./night.
#
#   nightly.sh shard I N [FLAG...]   one shard; given again, it goes on where it stopped
#   nightly.sh shard I N check PATH... [FLAG...]   the same for a check of files
#   nightly.sh merge [FLAG...]       all shards, into night/report; its status is the night's
#   nightly.sh fuzz TARGET SECONDS   one fuzz target, whose corpus stays in fuzz/corpus
#   nightly.sh corpus TARGET SECONDS [FLAG...]   that corpus, and then mutants of it, on other solvers
#
# KQFUZZ names the program. --known or KQFUZZ_KNOWN names the known findings, by default this project's.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
# shellcheck source=scripts/steps.sh
source "$root/scripts/steps.sh"
kqfuzz=${KQFUZZ:-$root/target/release/kqfuzz}
known=${KQFUZZ_KNOWN:-$root/reports/known}
night=$PWD/night

case ${1:-} in
shard)
    flags=("${@:4}") verb=run
    if [[ ${4:-} == check ]]; then flags=("${@:5}") verb=check; fi
    # Where Slurm does not confine a task, it sees all of the node's cores.
    jobs=${SLURM_CPUS_PER_TASK:-${SLURM_JOB_ID:+1}}
    refuse_flags --shard --out
    take_flag --resume
    take_flag --known known
    take_flag --jobs jobs
    if [[ $jobs ]]; then flags+=(--jobs "$jobs"); fi
    # Status 1 is a finding, which is for the merge to report.
    passing_signals "$kqfuzz" "$verb" --resume --shard "$2/$3" --out "$night/shards/$2" --known "$known" "${flags[@]}" || (($? == 1))
    ;;
merge)
    flags=("${@:2}") status=0 out=$night/report
    take_flag --known known
    take_flag --out out
    "$kqfuzz" report "$night/shards" --out "$out" --known "$known" "${flags[@]}" || status=$?
    if [[ -n ${GITHUB_STEP_SUMMARY:-} ]]; then cat "$out/summary.md" >>"$GITHUB_STEP_SUMMARY"; fi
    exit "$status"
    ;;
fuzz)
    mkdir -p "$night/fuzz/$2"
    cp -rT "$known" "$night/fuzz/$2/known"
    cd "$root"
    if [[ $2 == parser ]]; then install -D -m 644 -t fuzz/corpus/parser examples/*; fi
    export KQFUZZ_OUT=$night/fuzz/$2
    cargo fuzz run -s none "$2" -- -entropic=0 -max_total_time="$3"
    cargo fuzz cmin -s none "$2"
    ;;
corpus)
    flags=("${@:4}") status=0 corpus=$root/fuzz/corpus/$2 timeout=
    take_flag --known known
    take_flag --timeout timeout
    passing_signals "$kqfuzz" check "$corpus" --out "$night/fuzz/$2-inputs" --known "$known" --timeout "${timeout:-2}" "${flags[@]}" || status=$?
    passing_signals "$kqfuzz" run --corpus "$corpus" --out "$night/fuzz/$2-mutants" --known "$known" --timeout "${timeout:-1}" --time "$3" "${flags[@]}" || status=$?
    exit "$status"
    ;;
*)
    sed -n '2,10s/^# \?//p' "$0" >&2
    exit 2
    ;;
esac
