#!/bin/sh
# conda-env.sh DIRECTORY PACKAGE...: installs packages from conda-forge in an environment of their
# own. DIRECTORY/packages lists them once it is whole, and is left alone while the list is the same.
set -eu

directory=$1
shift
[ "$(cat "$directory/packages" 2>/dev/null)" != "$*" ] || exit 0
if ! command -v micromamba >/dev/null; then
    echo "conda-env.sh: micromamba is missing. Install it: it fetches $* from conda-forge" >&2
    exit 1
fi
rm -rf "$directory"
parent=$(dirname "$directory")
mkdir -p "$parent"

# All environments share one cache of packages, so they take turns.
flock "$parent/lock" micromamba create --quiet --yes --override-channels --channel conda-forge \
    --prefix "$(realpath "$directory")" "$@" >/dev/null
echo "$*" >"$directory/packages"
