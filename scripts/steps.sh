# shellcheck shell=bash
# What the scripts that run kqfuzz for a scheduler share. They keep the user's flags in the array `flags`.

# Takes FLAG out of `flags`, and sets VARIABLE to its value if it was there. kqfuzz refuses a flag that comes twice.
# Usage: take_flag FLAG VARIABLE, or take_flag FLAG for one that has no value.
take_flag() {
    local others=() position
    for ((position = 0; position < ${#flags[@]}; position++)); do
        case ${flags[position]} in
        "$1") if [[ ${2:-} ]]; then printf -v "$2" %s "${flags[++position]?$1 needs a value}"; fi ;;
        "$1"=*) printf -v "$2" %s "${flags[position]#*=}" ;;
        *) others+=("${flags[position]}") ;;
        esac
    done
    flags=("${others[@]}")
}

# Ends the script if `flags` has one of these.
refuse_flags() {
    local flag given
    for flag; do
        given=
        take_flag "$flag" given
        if [[ $given ]]; then echo "error: $flag is set for each shard, and cannot be given" >&2 && exit 2; fi
    done
}

# Runs a command, and passes on the signals with which a job is stopped, so that it can write its reports.
passing_signals() {
    local status
    "$@" &
    local child=$!
    trap 'kill -TERM "$child" 2>/dev/null || true' INT TERM
    # A signal ends the wait, and not the command.
    while wait "$child" && status=0 || status=$?; kill -0 "$child" 2>/dev/null; do :; done
    wait "$child" && status=0 || status=$?
    trap - INT TERM
    return "$status"
}
