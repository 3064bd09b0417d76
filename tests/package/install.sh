#!/bin/sh
# Builds and installs a fresh copy of the sources, uses it as an outsider would, and uninstalls it.
#
#   install.sh tarball FILE [TARGET...]   through configure; also makes each TARGET
#   install.sh clone REPOSITORY           with the Makefile alone
set -eu

kind=$1
origin=$(realpath "$2")
shift 2
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
trap 'exit 1' HUP INT TERM
source=$scratch/source
prefix=$scratch/prefix

# Nothing of the calling make, or of an earlier install, may leak in.
unset MAKEFLAGS MFLAGS MAKELEVEL BUILD DESTDIR PREFIX LD_LIBRARY_PATH

# A distribution's flags, given as dpkg-buildflags gives them. The build is not timed, so it leaves
# out forced inlining.
export CFLAGS='-g -O1 -fstack-protector-all -Wno-maybe-uninitialized'
export CPPFLAGS='-D_FORTIFY_SOURCE=2 -DCTXZ_COMPACT'
export LDFLAGS='-Wl,-z,now'

fail() {
    echo "install.sh: $kind: $*" >&2
    exit 1
}

run_make() {
    make -s -C "$source" -j"${JOBS:-$(nproc)}" "$@"
}

files_in() {
    (cd "$1" && find . ! -type d | sort)
}

find_hardening() {
    for file in "$libdir"/*.so "$prefix/bin/ctxz" "$prefix/bin/ctxz-run"; do
        nm -D "$file" | grep -q __stack_chk_fail || fail "$file did not get CFLAGS"
        readelf -S "$file" | grep -q debug_info || fail "$file did not get -g, or was stripped"
        readelf -d "$file" | grep -q BIND_NOW || fail "$file did not get LDFLAGS"
    done
    nm -D "$prefix/bin/ctxz" | grep -q 'printf_chk' || fail "the command did not get CPPFLAGS"
}

use_library() {
    # shellcheck disable=SC2016 # the backquotes are Markdown's
    sed -n '/^```c$/,/^```$/{/^```c$/d;/^```$/q;p;}' "$source/README.md" >example.c
    [ -s example.c ] || fail "the README has no C example"
    [ "ctxz $(pkg-config --modversion ctxz)" = "$(ctxz --version)" ] || fail "the versions differ"

    # shellcheck disable=SC2046 # the flags are separate words
    cc -Wall -Werror -o shared example.c $(pkg-config --cflags --libs ctxz)
    objdump -p shared | grep -q 'NEEDED *libctxz\.so\.1$' || fail "the example lacks the soname"
    LD_LIBRARY_PATH=$libdir ./shared >shared.out
    # shellcheck disable=SC2046
    cc -static -o static example.c $(pkg-config --static --cflags --libs ctxz)
    ./static >static.out
    [ -s shared.out ] || fail "the example printed nothing"
    cmp shared.out static.out
}

use_command() {
    cp "$source/include/ctxz.h" text
    ctxz --rm text
    ctxzcat text.ctxz | cmp - "$source/include/ctxz.h"
    ctxzgrep -q CTXZ_VERSION text.ctxz
    ctxzless text.ctxz | cmp - "$source/include/ctxz.h"
    unctxz text.ctxz
    cmp text "$source/include/ctxz.h"
}

find_data() {
    [ -f "$prefix/share/ctxz/ctxz.magic" ] || fail "the magic file is not installed"
    [ -f "$libdir/cmake/ctxz/ctxz-config.cmake" ] || fail "CMake's files are not installed"
    [ "$(files_in "$source/docs")" = "$(files_in "$prefix/share/doc/ctxz/docs")" ] ||
        fail "some documents are not installed"
}

use_zlib_layer() {
    client=$source/tests/package/zlib_client.c
    cc -o plain "$client" -lz
    # shellcheck disable=SC2046
    cc -o linked "$client" $(pkg-config --cflags --libs ctxz-zlib)
    [ "$(./plain)" = deflate ] || fail "the client misjudges real zlib"
    [ "$(ctxz-run write -- ./plain)" = ctxz ] || fail "ctxz-run did not preload the library"
    [ "$(LD_LIBRARY_PATH=$libdir ./linked)" = ctxz ] || fail "linking did not replace zlib"

    for package in ctxz-zlib-static '--static ctxz-zlib'; do
        # shellcheck disable=SC2046,SC2086
        cc -static -include ctxz_zlib.h -o built-in "$client" $(pkg-config --cflags --libs $package)
        [ "$(./built-in)" = ctxz ] || fail "$package did not replace zlib"
    done
    for zlib in '' 'find_package(ZLIB REQUIRED)'; do
        printf '%s\n' 'cmake_minimum_required(VERSION 3.13)' 'project(client C)' \
            'find_package(ctxz REQUIRED)' "$zlib" "add_executable(client \"$client\")" \
            'target_compile_options(client PRIVATE -include ctxz_zlib.h)' \
            'target_link_libraries(client PRIVATE ctxz::zlib)' >CMakeLists.txt
        cmake -G Ninja -B cmake -Dctxz_DIR="$libdir/cmake/ctxz" >/dev/null
        ninja -C cmake >/dev/null
        [ "$(cmake/client)" = ctxz ] || fail "CMake's ctxz::zlib did not replace zlib"
    done
}

find_manuals() {
    pages="man1/ctxz.1 man1/ctxz-run.1 man3/libctxz.3 man7/ctxz-models.7 man7/ctxz-zlib.7"
    functions=$(sed -n 's|^ *\(ctxz_[a-z_]*\);|man3/\1.3|p' "$source/src/libctxz.map")
    for page in $pages $functions; do
        [ -f "$prefix/share/man/$page" ] || fail "$page is not installed"
    done
    strays=$(files_in "$prefix/share/man" | grep -v ctxz || true)
    [ -z "$strays" ] || fail "manuals are installed under the names $strays"
}

case $kind in
tarball)
    mkdir "$source"
    tar -xzf "$origin" -C "$source" --strip-components=1
    libdir=$prefix/lib/deeper
    (cd "$source" && ./configure --quiet --prefix="$prefix" --libdir="$libdir")
    # Now only what configure recorded can supply them.
    unset CFLAGS CPPFLAGS LDFLAGS
    run_make all "$@"
    run_make dist
    tar -tzf "$origin" >"$scratch/first"
    tar -tzf "$source/build/$(basename "$origin")" | diff "$scratch/first" -
    set --
    ;;
clone)
    git clone -q "$origin" "$source"
    libdir=$prefix/lib
    run_make
    set -- PREFIX="$prefix"
    ;;
*)
    fail "give tarball or clone"
    ;;
esac

stage="$scratch/staging area"
(umask 077 && run_make install DESTDIR="$stage" "$@")
[ ! -e "$prefix" ] || fail "install wrote outside DESTDIR"
[ -z "$(find "$stage$prefix" ! -perm -o=r)" ] || fail "some files are private"
! grep -rlF "$stage" "$stage" || fail "DESTDIR is recorded in these files"
run_make install "$@"
[ "$(files_in "$stage$prefix")" = "$(files_in "$prefix")" ] || fail "DESTDIR changes the files"

# With the build gone, only what was installed can be found.
run_make clean
mkdir "$scratch/user"
cd "$scratch/user"
export PATH="$prefix/bin:$PATH" PKG_CONFIG_PATH="$libdir/pkgconfig"
find_hardening
use_library
use_command
use_zlib_layer
find_manuals
find_data

run_make uninstall DESTDIR="$stage" "$@"
run_make uninstall "$@"
left=$(files_in "$stage" && files_in "$prefix")
[ -z "$left" ] || fail "uninstall left $left"
echo "install.sh: $kind: ok"
