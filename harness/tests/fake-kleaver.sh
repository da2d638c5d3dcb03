#!/usr/bin/env bash
# Stands in for kleaver, with a planted fault. Usage: fake-kleaver.sh FAULT [ARGUMENT] [KLEAVER'S FLAGS...]
# Each start is noted in the file `starts`.
fault=$1 argument=$2
shift 2
case " $* " in
*" --version "*) exec echo "KLEE 0.0" ;;
*" --help "*) exec printf '%s\n' '  --use-cache  - A cache (default=true)' '  --use-guess  - A guess (default=false)' \
    '  --debug-all  - Noise (default=false)' ;;
esac
echo "$*" >>starts
input=$(cat)
echo_queries() { kqfuzz convert - --to kquery <<<"$input" | sed 's/^(query/# Query 1\n&/'; }
solve() { kqfuzz solve - --solver bitwuzla --semantics klee; }

case "$fault $*" in
misprint*--print-ast*) echo_queries | sed "$argument" ;;
*--print-ast*) echo_queries ;;
*--print-smtlib* | *--debug*) echo "kleaver: Unknown command line argument" >&2 && exit 1 ;;
mishear*) sed "$argument" <<<"$input" | solve ;;
misspeak*) solve <<<"$input" | sed "$argument" ;;
# Once a query has been VALID, its cache says that of every later one with these words.
cache*--use-cache=false*) solve <<<"$input" ;;
cache*)
    paste -d '\n' <(tr -d '\n' <<<"$input" | sed 's/(query/\n&/g' | tail -n +2; echo) \
        <(solve <<<"$input" | tr '\n' '\r' | sed 's/\rQuery/\nQuery/g'; echo) |
        awk -v words="$argument" 'NR % 2 { has = index($0, words); next }
            has && seen { print $1 " " $2 "\tVALID"; next } { print } /\tVALID/ { seen = 1 }' | tr '\r' '\n'
    ;;
# With its guess on, it aborts on the first query with these words.
abort*--use-guess=true*)
    number=$(tr -d '\n' <<<"$input" | sed 's/(query/\n&/g' | tail -n +2 | grep -n -m 1 -F "$argument" | cut -d: -f1)
    solve <<<"$input" | sed "/^Query $((${number:-0} - 1)):/,\$d"
    [[ -n $number ]] || exit 0
    printf 'Query %d:\t' $((number - 1))
    echo "kleaver: /klee/Guess.cpp:7: void guess(): Assertion \`0' failed." >&2
    kill -ABRT $$
    ;;
*) solve <<<"$input" ;;
esac
