#!/usr/bin/env bash
# Checks the release build on a folder of real KLEE and SMT-LIB files. Usage: check-samples.sh SAMPLES
set -euo pipefail

samples=$1
kqfuzz=$(dirname "$0")/../target/release/kqfuzz
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

fail() { echo "samples: $*" >&2; exit 1; }
verdicts() { "$kqfuzz" solve "$@" | sed -n 's/^Query [0-9]*:\t//p'; }

refused() {
    local status=0
    "$kqfuzz" solve "$1" 2>"$scratch/errors" || status=$?
    if ((status != 2)) || ! grep -q "$2" "$scratch/errors"; then fail "$1 was not refused for: $2"; fi
}

for solver in z3 bitwuzla; do
    diff <(sed -n 's/^# expect: //p' "$samples/conformance.kquery") \
        <(verdicts --solver "$solver" "$samples/conformance.kquery") || fail "$solver does not conform"
done

counts=$(verdicts "$samples/klee/pcresymperf-3.kquery" | sort | uniq -c | xargs)
[[ $counts == "517 INVALID 239 VALID" ]] || fail "pcresymperf-3.kquery gave $counts"

for file in "$samples"/smtlib/*.smt2; do
    stated=$(grep -o ':status [a-z]*' "$file" | sed 's/.* unsat/VALID/; s/.* sat/INVALID/')
    "$kqfuzz" convert "$file" --to kquery >"$scratch/there.kquery"
    "$kqfuzz" convert "$scratch/there.kquery" --to smt2 >"$scratch/back.smt2"
    for form in "$file" "$scratch/there.kquery" "$scratch/back.smt2"; do
        [[ $(verdicts "$form") == "$stated" ]] || fail "$file lacks its stated status, as $form"
    done
done

readable=()
for file in "$samples"/klee/*.kquery "$samples"/logs/*; do
    case $file in
    */TypeChecking.kquery) refused "$file" "width mismatch" ;;
    *floating-point*) refused "$file" "floating-point operator" ;;
    *) readable+=("$file") ;;
    esac
done
"$kqfuzz" check --out "$scratch/reports" "${readable[@]}" || fail "an oracle objects"

"$kqfuzz" check --out "$scratch/verifiers" "$samples"/verifiers/*.smt2 >"$scratch/table" || fail "a verifier's file fails"
grep -Eq '^ +[1-9][0-9]* +0 +0 +0 +model$' "$scratch/table" || fail "a model of a verifier's file is not judged"

status=0
"$kqfuzz" check --out "$scratch/dialogue" "$samples/faults/dialogue-with-replies.smt2" >/dev/null || status=$?
((status == 1)) || fail "the logged dialogue gave status $status"
