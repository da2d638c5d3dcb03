#!/usr/bin/env bash
# A real solver with a planted fault. Usage: faulty-solver.sh Z3 FAULT [ARGUMENT...]
z3=$1 fault=$2
shift 2

# Passes its input on until the given words have been seen, in that order and in separate queries.
until_seen() {
    local line waiting=false
    while IFS= read -r line; do
        if [[ $line == "(reset)" ]]; then waiting=false; fi
        if [[ $waiting == false && $line == *"$1"* ]]; then
            shift
            (($#)) || return 0
            waiting=true
        fi
        printf '%s\n' "$line"
    done
    return 1
}

case $fault in
mishear) sed -u "$1" | "$z3" -in ;;
misspeak) "$z3" -in | sed -u "$1" ;;
hang) until_seen "$@" > >("$z3" -in) && sleep 600 ;;
crash)
    until_seen "$@" > >("$z3" -in) || exit 0
    echo "assertion failed in rewriter.cpp:42" >&2
    kill -ABRT $$
    ;;
esac
