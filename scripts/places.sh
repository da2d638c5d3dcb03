# shellcheck shell=bash disable=SC2034
# Where set-up puts the solvers. The scripts that source this have set `root`.
# shellcheck source=harness/versions.env
source "${root:?}/harness/versions.env"

cache=${XDG_CACHE_HOME:-$HOME/.cache}/kqfuzz
z3_dir=$cache/z3-$Z3_VERSION
bitwuzla_dir=$cache/bitwuzla-$BITWUZLA_VERSION
yices_dir=$cache/yices-$YICES_VERSION

# The folder of one of our dependencies, as NAME-VERSION. Cargo.lock pins its checksum.
crate_folder() {
    cargo metadata --quiet --locked --format-version 1 --manifest-path "$root/Cargo.toml" |
        grep -o "\"[^\"]*/$1/Cargo.toml\"" | sed 's/^"//; s/\/Cargo.toml"$//'
}
