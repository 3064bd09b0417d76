#!/bin/sh
# Checks which lines of a log skips.awk takes for a failure.
set -eu

expect() {
    status=0
    printf '%b\n' "$2" | awk -f "$(dirname "$0")/skips.awk" >/dev/null || status=$?
    [ "$status" -eq "$1" ] || { echo "skips.awk gave $status for: $2" >&2 && exit 1; }
}

expect 0 'OK\nℹ skipped 0\ncorpus: skipped, as it is missing\nhistory: skipped, likewise'
expect 0 "test_real (Clients) ... skipped 'needs CORPUS=DIR'\nOK (skipped=1)"
expect 1 "test_real (Clients) ... skipped 'needs CORPUS=DIR'\nOK (skipped=2)"
expect 1 'OK (skipped=1)'
expect 1 'ℹ skipped 3'
expect 1 'kernels: skipped, as this CPU has no AVX2'
expect 1 'Skipping libctxz-zlib.so and ctxz-run: they need zlib.h.'
