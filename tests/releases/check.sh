#!/usr/bin/env bash
# check.sh RELEASE COMMIT BUILD PART...: builds a release from the history, and checks BUILD against
# it. releases.mk has the table, and sets COMPAT and TOO_NEW.
set -euo pipefail

release=$1 commit=$2
new=$(realpath "$3")
shift 3
here=$(realpath "$(dirname "$0")")
tree=$new/release-$release
old=$tree/build
work=$tree/work

if ! git cat-file -e "$commit^{commit}" 2>/dev/null; then
    echo "history: skipped, as commit $commit is not in this copy: all checks against $release"
    exit 0
fi

fail() {
    echo "check.sh: release $release: $*" >&2
    exit 1
}

# Neither speed nor vector code changes the bytes, and this builds several times sooner.
make_old() {
    "${MAKE:-make}" -s -C "$tree" BUILD=build NO_SIMD=1 DEVELOPER= \
        CFLAGS='-O1 -Dalways_inline=unused' "$@"
}

# Links the release's own objects with its shared library; on_today then swaps that for today's.
link_old() {
    "${CC:-cc}" -pthread -o "$@" -L"$old" -lctxz
}

on_today() {
    LD_LIBRARY_PATH=$new LD_BIND_NOW=1 "$@"
}

# Arguments: a spec and flags. Both write the same bytes, and each reads them.
same_stream() {
    local spec=$1
    shift
    "$old/ctxz" -m "$spec" "$@" <data >old.ctxz
    for keys in "compat=$release" "$COMPAT"; do
        "$new/ctxz" -q -m "$spec${keys:+,$keys}" "$@" <data | cmp - old.ctxz ||
            fail "other bytes for $spec $keys $*"
    done
    for reader in "$old" "$new"; do
        "$reader/ctxz" -d -D dictionary <old.ctxz | cmp - data || fail "$reader misreads $spec $*"
    done
}

streams() {
    for level in 1 3 4 6 9; do
        same_stream "auto:level=$level"
        same_stream "auto:level=$level,mem=40000,format=raw" --flush=line
    done
    same_stream auto:level=6 -D dictionary
    same_stream auto:level=2 -T2 --block-size=64K
    same_stream mix:effort=2,segment=1000
    same_stream ppmc:order=2

    for spec in $TOO_NEW; do
        "$new/ctxz" -q -m "$spec" <data >new.ctxz
        if "$old/ctxz" -d <new.ctxz >out 2>/dev/null || [[ -s out ]]; then
            fail "it did not refuse a stream of $spec"
        fi
    done
}

c_programs() {
    make_old build/tests/tools/golden
    local support=("$old"/tests/support/*.o)
    link_old ctxz "$old"/src/cli/*.o
    link_old golden "$old/tests/tools/golden.o" "${support[@]}" -I"$tree/include" \
        "$here/known_models.c" -Wl,--wrap=ctxz_model_at
    KNOWN_MODELS=$("$old/ctxz" --list-models | grep -c '^[a-z]')
    export KNOWN_MODELS
    [[ $(on_today ldd golden) == *"=> $new/libctxz.so"* ]] || fail "today's library is not in use"

    # It wants a file for each model that has keys, and o0 has gained one. Writing replaces no file.
    cp -R "$tree/tests/golden" streams
    on_today ./golden write streams
    on_today ./golden check streams
    on_today ./ctxz -T2 --block-size=64K -D dictionary <data >new.ctxz
    on_today ./ctxz -d -D dictionary <new.ctxz | cmp - data

    # A model keeps its index, and new ones come after it.
    "$old/ctxz" --list-models | cut -d' ' -f1 | grep . >models
    on_today ./ctxz --list-models | cut -d' ' -f1 | grep . >models.today
    head -n "$(wc -l <models)" models.today | cmp - models
}

# Each takes turns to append, after a run that finished and after one that stopped at a flush.
logs() {
    head -n 300 data >lines
    for first in "$old" "$new"; do
        rm -f log.ctxz expected
        for writer in "$first" "$old" "$new" "$new" "$old" cut "$new" cut "$old"; do
            if [[ $writer == cut ]]; then
                truncate -s -13 log.ctxz # the end mark and the trailer
                continue
            fi
            "$writer/ctxz" -q --append --flush=line -o log.ctxz <lines || [[ $? -eq 2 ]]
            cat lines >>expected
            for reader in "$old" "$new"; do
                { "$reader/ctxz" -dcq log.ctxz || [[ $? -eq 2 ]]; } | cmp - expected ||
                    fail "$reader misreads a log after $writer"
            done
        done
    done
}

# The release's profiles, and those that compat trains for it, give the same streams and packets.
profiles() {
    "${CC:-cc}" -I"$tree/include" -c -o peer.o "$tree/tests/languages/peer.c"
    link_old peer peer.o
    grep . "$tree/docs/format.md" >lines
    "$PYTHON" -c 'import sys
for line in sys.stdin.buffer: sys.stdout.buffer.write(len(line).to_bytes(4, "little") + line)' \
        <lines >messages
    for level in 1 6; do
        local train=(--train -qf --flush=line "$tree"/docs/models/*.md -m)
        "$old/ctxz" "${train[@]}" "level=$level,mem=32K,check=2" -o old.profile
        "$new/ctxz" "${train[@]}" "level=$level,mem=32K,compat=$release" -o new.profile
        for profile in old.profile new.profile; do
            "$old/ctxz" --profile=$profile --flush=line <lines >old.ctxz
            "$new/ctxz" --profile=$profile --flush=line <lines | cmp - old.ctxz
            "$new/ctxz" --profile=$profile -d <old.ctxz | cmp - lines
            LD_LIBRARY_PATH=$old ./peer pack '' 1 $profile <messages >packets 2>/dev/null
            on_today ./peer pack '' 1 $profile <messages 2>/dev/null | cmp - packets
            on_today ./peer unpack '' 1 $profile <packets 2>/dev/null | cmp - messages
        done
    done
}

# The release's own tests are its programs here, but for those that corrected.txt names.
corrected() {
    awk -F '\t' -v release="$release" -v language="$1" \
        '$1 == release && $2 == language { print $3 }' "$here/corrected.txt"
}

python_programs() {
    "$PYTHON" -m venv --system-site-packages --without-pip venv
    venv/bin/python -m pip install --quiet --no-index --ignore-installed "$new"/python/quick/*.whl
    # shellcheck disable=SC2046 # the names are separate words
    CTXZ_ROOT=$tree CTXZ_BUILD=$new \
        venv/bin/python -B "$here/run_tests.py" "$tree/tests/python" $(corrected python)
}

js_programs() {
    echo '{"private": true, "type": "module"}' >package.json
    npm install --silent --offline --no-audit --no-fund "$new"/ctxz-*.tgz
    ln -s "$new"/js/tools/node_modules/{ws,typescript,@types} node_modules
    mkdir tests
    cp -R "$tree/tests/js" tests
    corrected js | while read -r name; do
        grep -qF "test(\"$name\"" tests/js/*.js || fail "there is no test '$name'"
        sed -i "s/test(\"$name\"/Array.of(\"$name\"/" tests/js/*.js
    done
    CTXZ_ROOT=$tree CTXZ_BUILD=$new node --test --test-concurrency=1 --test-reporter=spec \
        tests/js/*.test.js
}

if [[ ! -d $tree ]]; then
    rm -rf "$tree.new"
    mkdir "$tree.new"
    git archive "$commit" | tar -x -C "$tree.new"
    mv "$tree.new" "$tree"
fi
make_old build/ctxz build/libctxz.so
rm -rf "$work"
mkdir "$work"
cd "$work"
cat "$tree"/src/stream/*.c "$tree"/tests/golden/*.raw "$tree"/docs/*.md >data
head -c 5000 "$tree/docs/format.md" >dictionary

for part; do
    "$part"
    echo "release $release: $part: ok"
done
