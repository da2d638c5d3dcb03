# shellcheck shell=bash disable=SC2034
# Where set-up puts the solvers. The scripts that source this have set `root`.
# In the packed crate, `root` is the crate's own folder.
versions=${root:?}/harness/versions.env
[[ -f $versions ]] || versions=$root/versions.env
# shellcheck source=harness/versions.env
source "$versions"

cache=${XDG_CACHE_HOME:-$HOME/.cache}/kqfuzz
z3_dir=$cache/z3-$Z3_VERSION
bitwuzla_dir=$cache/bitwuzla-$BITWUZLA_VERSION
counting_bitwuzla_dir=$cache/bitwuzla-counters-$BITWUZLA_VERSION
yices_dir=$cache/yices-$YICES_VERSION

# The folder of one of our dependencies, as NAME-VERSION. Cargo.lock pins its checksum.
crate_folder() {
    cargo metadata --quiet --locked --format-version 1 --manifest-path "$root/Cargo.toml" |
        grep -o "\"[^\"]*/$1/Cargo.toml\"" | sed 's/^"//; s/\/Cargo.toml"$//'
}

# The source of Bitwuzla that the bitwuzla-sys crate carries.
bitwuzla_source() {
    local crate
    crate=$(crate_folder "bitwuzla-sys-$BITWUZLA_VERSION") && echo "$crate/bitwuzla"
}

# Puts a copy of the Bitwuzla in SOURCE in FOLDER/source.
copy_bitwuzla() {
    cp -r "$1/." "$2/source"
    # Debian 12 has GMP 6.2.1, which is enough, and ships symfpu's headers without a .pc file.
    sed -i "s/'>=6.3'/'>=6.2'/" "$2/source/src/meson.build"
    printf 'Name: symfpu\nDescription: headers only\nVersion: 0\n' >"$2/symfpu.pc"
}

# Prepares FOLDER/build for that copy. Further arguments go to meson.
configure_bitwuzla() {
    meson setup "$1/build" "$1/source" --pkg-config-path="$1" \
        --buildtype=release --default-library=static --wrap-mode=nodownload -Dtesting=disabled "${@:2}"
}
