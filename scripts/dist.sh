#!/usr/bin/env bash
# Packs the release build, its solvers and everyone's licences into target/dist, and prints the archive's path.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
# shellcheck source=scripts/places.sh
source "$root/scripts/places.sh"
cd "$root"
target=${CARGO_TARGET_DIR:-target}
name=$("$target/release/kqfuzz" --version | sed -n '1s/ /-/p')-$(uname -m)-linux
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
licences=$scratch/$name/licences

scripts/install.sh "$scratch/$name"
cp -r README.md CHANGELOG.md docs LICENSE-* "$scratch/$name"

licence() { install -D -m 644 -t "$licences/$1" "${@:2}"; }
# Z3's wheel names the MIT licence, and lacks its text.
sed 's/^Copyright.*/Copyright (c) Microsoft Corporation/' LICENSE-MIT >"$scratch/LICENSE"
licence z3 "$scratch/LICENSE"
licence bitwuzla "$(crate_folder "bitwuzla-sys-$BITWUZLA_VERSION")/bitwuzla/COPYING"
licence cadical /usr/share/doc/libcadical-dev/copyright
licence symfpu /usr/share/doc/libsymfpu-dev/copyright
licence gmp /usr/share/doc/libgmp-dev/copyright /usr/share/common-licenses/{LGPL-3,GPL-3}
cargo tree --locked --package kqfuzz --edges normal,no-proc-macro --prefix none --format '{p} {l}' |
    grep -v ' (/' | sed 's/ (\*)$//' | sort -u >"$licences/rust-crates.txt"
crates=$(dirname "$(crate_folder "bitwuzla-sys-$BITWUZLA_VERSION")")
while read -r crate version _; do
    find "$crates/$crate-${version#v}" -maxdepth 1 -type f \( -iname 'licen[sc]e*' -o -iname 'copying*' \) \
        -exec install -D -m 644 -t "$licences/rust-crates/$crate" {} +
done <"$licences/rust-crates.txt"

mkdir -p "$target/dist"
tar -C "$scratch" --owner=0 --group=0 -czf "$target/dist/$name.tar.gz" "$name"
echo "$target/dist/$name.tar.gz"
