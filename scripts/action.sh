#!/usr/bin/env bash
# The steps of action.yml, which passes its inputs as variables.
#
#   action.sh build      runs the user's commands
#   action.sh digest     prints a digest of all that kqfuzz is built from
#   action.sh campaign   runs the campaign, and puts its summary on the job's page
set -euo pipefail

# shellcheck source=scripts/steps.sh
source "$(dirname "$0")/steps.sh"

# Seconds of a job that are kept for minimising and uploading, and for the steps before this action.
reserve=600

build() {
    # make takes every variable of its environment for one of its own.
    exec env -u INPUT_BUILD bash -eo pipefail -c "$INPUT_BUILD"
}

digest() {
    cd "$(dirname "$0")/.."
    find Cargo.* Makefile .cargo kquery generators judge harness scripts -type f -print0 |
        LC_ALL=C sort -z | xargs -0 sha256sum | sha256sum | cut -c-16
}

# Shortens `time` to what the job has left.
fit_time() {
    local minutes=${INPUT_TIMEOUT_MINUTES:-} left
    if [[ -z $minutes && ${RUNNER_ENVIRONMENT:-} == github-hosted ]]; then minutes=360; fi
    [[ $minutes ]] || return 0
    [[ $minutes =~ ^[1-9][0-9]*$ ]] || { echo "error: the input 'timeout-minutes' is no whole number" >&2 && return 2; }
    left=$((minutes * 60 - (EPOCHSECONDS - ${STARTED:-$EPOCHSECONDS})))
    left=$((left > 2 * reserve ? left - reserve : left / 2))
    ((left > 0)) || { echo "error: the job's $minutes minutes are over before the campaign starts" >&2 && return 2; }
    if [[ ${time%.*} =~ ^[0-9]+$ ]] && ((10#${time%.*} > left)); then
        echo "::warning::kqfuzz searches for $left seconds and not $time, since the job ends after $minutes minutes"
        time=$left
    fi
}

campaign() {
    local out=$RUNNER_TEMP/kqfuzz-report time=$INPUT_TIME known=$INPUT_KNOWN flags=() solvers=() status=0 spec
    local given=$RUNNER_TEMP/kqfuzz-flags
    while read -r spec; do
        if [[ $spec ]]; then solvers+=(--solver "$spec"); fi
    done <<<"$INPUT_SOLVER"
    # GitHub does not enforce `required`, and a run on kqfuzz's own solvers would say nothing about the user's.
    ((${#solvers[@]})) || { echo "error: the input 'solver' is empty" >&2 && return 2; }
    read -r spec <<<"${INPUT_BASELINE:-}"
    if [[ $spec ]]; then solvers+=(--baseline "$spec"); fi
    # xargs knows quotes, and expands nothing.
    xargs --no-run-if-empty printf '%s\0' <<<"$INPUT_FLAGS" >"$given" || return 2
    mapfile -d '' flags <"$given"
    take_flag --out out
    take_flag --time time
    take_flag --known known
    if [[ -d $known ]]; then flags+=(--known "$known"); fi
    fit_time
    echo "report=$out" >>"${GITHUB_OUTPUT:-/dev/null}"

    passing_signals "$KQFUZZ" run --time "$time" --out "$out" "${solvers[@]}" "${flags[@]}" || status=$?
    {
        # An earlier step of this job may have left its report.
        if [[ $out/summary.md -nt $given ]]; then
            cat "$out/summary.md"
        else
            echo "kqfuzz could not test anything. This step's log says why."
        fi
        if ((status == 1)); then
            printf '\nThe artifact %s has the findings. To accept one as known, copy its folder from findings/ to %s/ and commit it.\n' \
                "$INPUT_ARTIFACT" "$known"
        fi
    } >>"$GITHUB_STEP_SUMMARY"
    return "$status"
}

case ${1:-} in
build) build ;;
digest) digest ;;
campaign) campaign ;;
*)
    sed -n '2,6s/^# \?//p' "$0" >&2
    exit 2
    ;;
esac
