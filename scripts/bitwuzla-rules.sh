#!/usr/bin/env bash
# Runs a campaign on one core, on a copy of Bitwuzla that notes each rewrite rule when it first fires,
# and lists the bit-vector, Boolean and array rules that never did. Usage: bitwuzla-rules.sh [SECONDS [SEED]]
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
# shellcheck source=scripts/places.sh
source "$root/scripts/places.sh"
copy=$root/target/bitwuzla-rules
rewriter=$copy/source/src/rewrite/rewriter.cpp

if [[ ! -x $copy/build/src/main/bitwuzla ]]; then
    rm -rf "$copy" && mkdir -p "$copy"
    copy_bitwuzla "$(bitwuzla_source)" "$copy"
    note='static bool noted = !!(std::ofstream(getenv("FIRED_RULES"), std::ios::app) << #rw_rule "\\n"); (void) noted;'
    sed -i "1i #include <fstream>" "$rewriter"
    sed -i "0,/d_stats.rewrites << kind;/s||$note|" "$rewriter"
    configure_bitwuzla "$copy" >&2
    ninja -C "$copy/build" src/main/bitwuzla >&2
fi

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export FIRED_RULES=$scratch/fired
touch "$FIRED_RULES"
PATH=$copy/build/src/main:$PATH taskset -c 0 "$root/target/release/kqfuzz" run --time "${1:-120}" --seed "${2:-1}" --jobs 1 \
    --solver smt2:bitwuzla --known "$root/reports/known" --out "$scratch/reports" >"$scratch/summary" || (($? == 1))
head -n 1 "$scratch/summary"

c++ -fpreprocessed -dD -E -P -w "$rewriter" | grep -oE '(BZLA_APPLY_RW_RULE\(|BZLA_ELIM_KIND_IMPL\(\w+, )[A-Z]\w+' |
    grep -oE '\w+$' | grep -vE '^(FP|EXISTS)_' | sort -u >"$scratch/all"
sort -u "$FIRED_RULES" | comm -23 "$scratch/all" - >"$scratch/idle"
all=$(wc -l <"$scratch/all")
echo "$((all - $(wc -l <"$scratch/idle"))) of $all rules fired. These did not: $(xargs <"$scratch/idle")"
