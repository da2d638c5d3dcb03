#!/usr/bin/env bash
# The steps of action.yml, which passes its inputs as variables.
#
#   action.sh digest     prints a digest of all that kqfuzz is built from
#   action.sh campaign   runs the campaign, and puts its summary on the job's page
set -euo pipefail

digest() {
    cd "$(dirname "$0")/.."
    find Cargo.* Makefile .cargo kquery generators harness scripts -type f -print0 |
        LC_ALL=C sort -z | xargs -0 sha256sum | sha256sum | cut -c-16
}

campaign() {
    local out=$RUNNER_TEMP/kqfuzz-report flags=() solvers=() status=0 spec
    while read -r spec; do
        if [[ $spec ]]; then solvers+=(--solver "$spec"); fi
    done <<<"$INPUT_SOLVER"
    # GitHub does not enforce `required`, and a run on kqfuzz's own solvers would say nothing about the user's.
    ((${#solvers[@]})) || { echo "error: the input 'solver' is empty" >&2 && return 2; }
    # xargs knows quotes, and expands nothing.
    xargs --no-run-if-empty printf '%s\0' <<<"$INPUT_FLAGS" >"$RUNNER_TEMP/kqfuzz-flags" || return 2
    mapfile -d '' flags <"$RUNNER_TEMP/kqfuzz-flags"
    if [[ -d $INPUT_KNOWN ]]; then flags+=(--known "$INPUT_KNOWN"); fi

    # An earlier step of this job may have left its report.
    rm -rf "$out"
    "$KQFUZZ" run --time "$INPUT_TIME" --out "$out" "${solvers[@]}" "${flags[@]}" || status=$?
    {
        cat "$out/summary.md" 2>/dev/null || echo "kqfuzz could not test anything. This step's log says why."
        if ((status == 1)); then
            printf '\nThe artifact %s has the findings. To accept one as known, copy its folder from findings/ to %s/ and commit it.\n' \
                "$INPUT_ARTIFACT" "$INPUT_KNOWN"
        fi
    } >>"$GITHUB_STEP_SUMMARY"
    return "$status"
}

case ${1:-} in
digest) digest ;;
campaign) campaign ;;
*)
    sed -n '2,5s/^# \?//p' "$0" >&2
    exit 2
    ;;
esac
