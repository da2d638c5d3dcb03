#!/usr/bin/env bash
# A short night in which one task is killed and queued again. It must give what a single run gives.
# Usage, as root and after `make build`: scripts/slurm/one-node.sh scripts/slurm/rehearse.sh
set -euo pipefail

root=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
flags=(--seed 1 --cases 900 --profile arrays --rules "$root/examples/wrong.rules" --jobs 1)
outcome() { grep -E '^  "cases"|^      "(id|covered)"' "$1/summary.json"; }

read -r array merge < <("$root/scripts/slurm/submit.sh" 3 "${flags[@]}")
until grep -qs '^  "cases": [1-9]' night/shards/0/campaign.json; do sleep 0.1; done
scontrol requeue "${array}_0"
while [[ -n $(squeue --noheader --jobs="$merge") ]]; do sleep 1; done
cat night/logs/merge.log
grep 'resuming the campaign' night/logs/shard-0.log

"${KQFUZZ:-$root/target/release/kqfuzz}" run "${flags[@]}" --known "$root/reports/known" --out single >/dev/null || (($? == 1))
diff <(outcome single) <(outcome night/report)
echo "the merged shards have the cases and findings of the single run"
