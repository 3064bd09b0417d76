#!/bin/sh
# interface.sh BUILD: the header suits C99 and C++, and the libraries show public names only.
set -eu

build=$1
for compiler in 'gcc -std=c99' 'clang -std=c99' 'g++ -x c++ -std=c++98' 'g++ -x c++ -std=c++20' \
    'clang++ -x c++ -std=c++11'; do
    $compiler -Wall -Wextra -pedantic -Werror -Iinclude -o "$build/header" tests/package/header.c \
        -L"$build" -lctxz
    LD_LIBRARY_PATH=$build "$build/header"
done

cc -E -P include/ctxz.h | grep -o 'ctxz_[a-z0-9_]*(' | tr -d '(' | sort >"$build/declared"
sed -n 's/^ *\([a-z][a-z0-9_]*\);/\1/p' src/libctxz.map | sort | diff -u "$build/declared" -
nm -D --defined-only "$build/libctxz.so" | awk '$2 != "A" { sub(/@.*/, "", $3); print $3 }' | sort |
    diff -u "$build/declared" -

# An archive has no version script, but its names must not clash with a program's.
if nm -g --defined-only "$build/libctxz.a" | awk 'NF == 3 { print $3 }' | grep -v '^ctxz_\|^__'; then
    echo "interface.sh: these names in libctxz.a lack the prefix ctxz_" >&2
    exit 1
fi
