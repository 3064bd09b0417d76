#!/bin/sh
# Plants faults in a copy of the tree, one at a time, and fails unless the conformance suite and
# the fuzzers each catch every one. Run it from the top of the tree.
set -eu

copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
make -s fuzz-build
cp -Rp Makefile fuzz include src tests "$copy"
mkdir "$copy/build"
cp -Rp build/asan "$copy/build"
cd "$copy"

check() {
    CK_RUN_CASE=$1 make -s check-asan TESTS=conformance
}

fuzz() {
    rm -rf build/fuzz-corpus
    make -s fuzz MODELS="$1" FUZZ_SECONDS="$2"
}

# Arguments: what the fault is, the model that shows it, the file, and the sed script.
plant() {
    if ! { check "$2" && fuzz "$2" 2; } >log 2>&1; then
        cat log
        echo "$2 fails with no fault planted" >&2
        exit 1
    fi
    cp "$3" original
    sed "$4" original >"$3"
    if cmp -s original "$3"; then
        echo "$1: the script no longer matches $3" >&2
        exit 1
    fi
    make -s fuzz-build
    if check "$2" >log 2>&1 || ! grep -q 'Checks:' log; then
        echo "$1: MISSED by the conformance suite" >&2
        exit 1
    fi
    if fuzz "$2" 60 >log 2>&1 || ! grep -q FAILED log; then
        echo "$1: MISSED by the fuzzers" >&2
        exit 1
    fi
    echo "$1: caught by both"
    cp original "$3"
}

plant 'a model never rescales its counts' o0 src/coder/fenwick.c \
    '/^void ctxz_fenwick_halve/{n;s/{/{ return;/;}'

plant 'the carry keeps the wrong bytes when a step is suspended twice' o0 \
    src/stream/decoder.c \
    's/memmove(st->carry, st->carry + used,/memmove(st->carry, st->carry + used \/ 2,/'
