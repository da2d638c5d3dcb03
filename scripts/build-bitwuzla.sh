#!/usr/bin/env bash
# Builds a Bitwuzla that kqfuzz can link, and installs it in the new folder PREFIX.
#
#   build-bitwuzla.sh [--counters] SOURCE PREFIX [MESON-OPTION...]
#
# SOURCE is left as it is. With --counters it is built for the fuzz targets: by clang, with coverage counters and assertions.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
# shellcheck source=scripts/places.sh
source "$root/scripts/places.sh"

has_counters=
if [[ ${1:-} == --counters ]]; then has_counters=yes && shift; fi
if (($# < 2)) || [[ ! -f $1/src/meson.build || -e $2 ]]; then
    sed -n '2,6s/^# \?//p' "$0" >&2
    exit 2
fi
prefix=$(realpath -m "$2")
mkdir -p "$(dirname "$prefix")"
scratch=$(mktemp -d "$prefix.XXXXXX")
trap 'rm -rf "$scratch"' EXIT

options=(--prefix="$prefix" --libdir=lib)
if [[ $has_counters ]]; then
    # How a term is read and printed says nothing about what the solver does with it.
    printf 'src:*/src/%s/*\n' parser printer api option >"$scratch/unwatched"
    export CC=clang CXX=clang++
    options+=(-Doptimization=2 -Db_ndebug=false -Db_lundef=false
        "-Dcpp_args=-gline-tables-only -fsanitize-coverage=inline-8bit-counters,pc-table -fsanitize-coverage-ignorelist=$scratch/unwatched"
        "-Dcpp_link_args=-fsanitize-coverage=inline-8bit-counters,pc-table")
fi
copy_bitwuzla "$1" "$scratch"
configure_bitwuzla "$scratch" "${options[@]}" "${@:3}"
# It is laid out in the scratch folder and then renamed, so it is whole or absent.
meson install -C "$scratch/build" --destdir "$scratch/staged"
sed -i '/^Requires/s/symfpu,\? *//' "$scratch/staged$prefix/lib/pkgconfig/bitwuzla.pc"
mv -T "$scratch/staged$prefix" "$prefix"
