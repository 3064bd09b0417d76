#!/bin/sh
# projects.sh PREFIX AMALGAMATION VERSION: builds the project in project/ with CMake and with Meson,
# against the library installed in PREFIX and with the amalgamation copied in.
set -eu

prefix=$(realpath "$1")
amalgamation=$(realpath "$2")
version=$3
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
trap 'exit 1' HUP INT TERM
cp -R "$(dirname "$0")/project" "$scratch"
cd "$scratch"
unset MAKEFLAGS MFLAGS MAKELEVEL CFLAGS CPPFLAGS LDFLAGS

fail() {
    echo "projects.sh: $*" >&2
    exit 1
}

quietly() {
    "$@" >log 2>&1 || { cat log >&2 && fail "$1 failed"; }
}

# check_program PROGRAM shared|static
check_program() {
    [ "$("$1")" = "$version" ] || fail "$1 does not work"
    linkage=$(objdump -p "$1" | grep -q 'NEEDED *libctxz' && echo shared || echo static)
    [ "$linkage" = "$2" ] || fail "$1 is linked $linkage"
}

[ ! -e "$prefix/bin" ] || fail "more than the library is installed"

# CMake's files must survive a move.
cp -R "$prefix" moved
quietly cmake -G Ninja -S project -B cmake-installed -DCMAKE_PREFIX_PATH="$scratch/moved"
! grep -qF "$prefix" cmake-installed/build.ninja || fail "CMake uses the old prefix"
quietly ninja -C cmake-installed
check_program cmake-installed/example shared
check_program cmake-installed/example-static static

quietly meson setup meson-installed project --pkg-config-path "$prefix/lib/pkgconfig"
quietly ninja -C meson-installed
check_program meson-installed/example shared

# The whole library has its own check, so these take the two smaller selections.
cp -R "$amalgamation" project/vendor
quietly cmake -G Ninja -S project -B cmake-vendored -DCMAKE_C_FLAGS=-DCTXZ_MINIMAL
quietly ninja -C cmake-vendored
check_program cmake-vendored/example static

quietly meson setup meson-vendored project --werror -Dc_args='-DCTXZ_NO_PAPERS -DCTXZ_COMPACT'
quietly ninja -C meson-vendored
check_program meson-vendored/example static
echo "projects.sh: ok"
