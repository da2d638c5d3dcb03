#!/usr/bin/env bash
# Copies the release build, with all that it needs, under a prefix. Usage: install.sh PREFIX
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
# shellcheck source=scripts/places.sh
source "$root/scripts/places.sh"
prefix=$1 program=${CARGO_TARGET_DIR:-$root/target}/release/kqfuzz

install -D "$program" "$prefix/bin/kqfuzz"
# The program looks here first. The solvers' commands stay off the PATH, where they could hide the user's.
install -D -m 644 -t "$prefix/lib/kqfuzz" "${KQFUZZ_Z3_DIR:-$z3_dir}"/lib/libz3.so.*
for command in "${KQFUZZ_Z3_DIR:-$z3_dir}/bin/z3" "${KQFUZZ_BITWUZLA_DIR:-$bitwuzla_dir}/bin/bitwuzla"; do
    if [[ -x $command ]]; then install -D -t "$prefix/lib/kqfuzz/bin" "$command"; fi
done

completions() { "$prefix/bin/kqfuzz" completions "$1" | install -D -m 644 /dev/stdin "$prefix/share/$2"; }
completions bash bash-completion/completions/kqfuzz
completions zsh zsh/site-functions/_kqfuzz
completions fish fish/vendor_completions.d/kqfuzz.fish

mkdir -p "$prefix/share/kqfuzz"
cp -r "$root/reports/known" "$root/examples" "$prefix/share/kqfuzz"
