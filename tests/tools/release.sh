#!/bin/sh
# release.sh COMMIT BUILD: builds release 1.0 from the history, and checks BUILD against it.
set -eu

commit=$1
new=$(cd "$2" && pwd)
tree=$new/release-1.0
old=$tree/build
work=$tree/work

if ! git cat-file -e "$commit^{commit}" 2>/dev/null; then
    echo "release.sh: skipped, as commit $commit is not in this copy's history:" \
        "that release's streams and programs, and its reading of compat=1.0"
    exit 0
fi
if [ ! -d "$tree" ]; then
    rm -rf "$tree.new"
    mkdir "$tree.new"
    git archive "$commit" | tar -x -C "$tree.new"
    mv "$tree.new" "$tree"
fi

# Neither speed nor vector code changes the bytes, and this builds several times sooner.
"${MAKE:-make}" -s -C "$tree" BUILD=build NO_SIMD=1 DEVELOPER= CFLAGS='-O1 -Dalways_inline=unused' \
    build/ctxz build/libctxz.so build/tests/tools/golden
rm -rf "$work"
mkdir "$work"

fail() {
    echo "release.sh: $*" >&2
    exit 1
}

# Each release reads what the other writes for it, and they write the same bytes.
cat "$tree"/src/stream/*.c "$tree"/tests/golden/*.raw "$tree"/docs/*.md >"$work/data"
head -c 5000 "$tree/docs/format.md" >"$work/dictionary"
compare() {
    spec=$1
    shift
    "$old/ctxz" -m "$spec" "$@" <"$work/data" >"$work/old"
    "$new/ctxz" -m "$spec,compat=1.0" "$@" <"$work/data" >"$work/new"
    cmp "$work/old" "$work/new" || fail "compat=1.0 writes other bytes for $spec $*"
    "$new/ctxz" -d -D "$work/dictionary" <"$work/old" | cmp - "$work/data" ||
        fail "1.0's stream for $spec $* does not decode"
    "$old/ctxz" -d -D "$work/dictionary" <"$work/new" | cmp - "$work/data" ||
        fail "1.0 does not read compat=1.0 for $spec $*"
}
for level in 1 3 4 6 9; do
    compare "auto:level=$level"
    compare "auto:level=$level,mem=40000,format=raw" --flush=line
done
compare auto:level=6 -D "$work/dictionary"
compare auto:level=2 -T2 --block-size=64K
compare mix:effort=2,segment=1000
compare ppmc:order=2

# Release 1.0 refuses what is too new for it, and writes nothing.
for spec in auto:level=1 auto:level=6 o0:check=2 o0:check=2,format=raw o0:paper=on \
    selforg:paper=on,format=raw; do
    "$new/ctxz" -m "$spec" <"$work/data" >"$work/new"
    if "$old/ctxz" -d <"$work/new" >"$work/out" 2>/dev/null || [ -s "$work/out" ]; then
        fail "1.0 did not refuse a stream of $spec"
    fi
done

# Programs that were compiled and linked against 1.0 run on the new shared library.
link() {
    name=$1
    shift
    "${CC:-cc}" -pthread -o "$work/$name" "$@" -L"$old" -lctxz
}
link ctxz "$old"/src/cli/*.o
link golden "$old/tests/tools/golden.o" "$old"/tests/support/*.o
export LD_LIBRARY_PATH="$new" LD_BIND_NOW=1
ldd "$work/golden" | grep -q "=> $new/libctxz.so" || fail "the new library is not the one in use"
# It wants a file for each model that has keys, which o0 now does. Writing replaces no file.
cp -R "$tree/tests/golden" "$work/streams"
"$work/golden" write "$work/streams"
"$work/golden" check "$work/streams"
"$work/ctxz" -T2 --block-size=64K -D "$work/dictionary" <"$work/data" >"$work/new"
"$work/ctxz" -d -D "$work/dictionary" <"$work/new" | cmp - "$work/data"
"$work/ctxz" --list-models | cut -d' ' -f1 >"$work/models"
"$old/ctxz" --list-models | cut -d' ' -f1 | cmp - "$work/models"
