#!/usr/bin/env bash
# Z3, until the third check of a process. From there on it misbehaves. Usage: misbehaving-solver.sh Z3 WAY
z3=$1 way=$2 checks=0

# What it is to say goes through Z3 as an `echo`, and so comes in its turn.
exec 3> >("$z3" -in | sed -u -E '/^"?@/ { s/^"?@|"$//g; s/~/"/g }' | case $way in
    ill-sorted) sed -u -E 's/#[bx][0-9a-f]+/#b1000000000000000000000000000000000/' ;;
    *) cat ;;
    esac)
say() { printf '(echo "@%s")\n' "$1" >&3; }
die() {
    printf '%b' "$2" >&2
    exit "$1"
}

while IFS= read -r line; do
    [[ $line == "(check-sat"* ]] && ((++checks))
    case $((checks >= 3)):$way:$line in
    1:exit:"(check-sat"*) exit 0 ;;
    1:exit-with-words:"(check-sat"*) die 1 'the table is corrupt\n' ;;
    1:error:"(check-sat"*) say '(error ~the table is corrupt~)' ;;
    1:panic:"(check-sat"*) die 101 "thread 'main' panicked at src/bv.rs:9:5:\nattempt to add with overflow\n" ;;
    1:fatal-error:"(check-sat"*) die 22 'FATAL ERROR: unexpected status\nPlease report this bug.\n' ;;
    1:exception:"(check-sat"*) die 1 'Exception in thread "main" java.lang.NullPointerException\n' ;;
    1:control-bytes:"(check-sat"*) die 139 '\033[31mbad\000 node\033[0m\a\n' ;;
    1:hang:"(check-sat"*) exec sleep 600 ;;
    1:flood:"(check-sat"*) exec yes 'still thinking about this one, and saying so at some length' ;;
    1:both-verdicts:"(check-sat"*) printf '%s\n(echo "@unsat")\n(echo "@sat")\n' "$line" >&3 ;;
    1:no-model:"(get-"[mv]*) say '(error ~model is not available~)' ;;
    1:cut-off-model:"(get-"[mv]*) say '((define-fun p () (_ BitVec' ;;
    *) printf '%s\n' "$line" >&3 ;;
    esac
done
