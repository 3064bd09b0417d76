#!/bin/sh
# debian-source.sh DIRECTORY PACKAGE...: unpacks Debian's source packages, to be built for another
# machine. It uses this system's Debian mirror, needs no root and changes nothing of apt's.
set -eu

directory=$(realpath "$1")
shift
state=$directory/apt
rm -rf "$state"
mkdir -p "$state/lists/partial"

private_apt() {
    apt-get -qq -o Dir::Etc::SourceList="$state/sources.list" -o Dir::Etc::SourceParts=- \
        -o Dir::State::Lists="$state/lists" -o Dir::Cache="$state" \
        -o APT::Sandbox::User="$(id -un)" "$@"
}

# shellcheck disable=SC2016 # apt expands these
apt-get indextargets --format 'deb-src $(REPO_URI) $(RELEASE) main' 'Label: Debian' |
    sort -u >"$state/sources.list"
if [ ! -s "$state/sources.list" ]; then
    echo "debian-source.sh: apt knows no Debian mirror: run apt-get update" >&2
    exit 1
fi
private_apt update
(cd "$state" && private_apt source --download-only "$@")
# apt has checked them against the signed index.
for package; do
    rm -rf "${directory:?}/$package"
    dpkg-source -q --no-check --no-copy -x "$state/$package"_*.dsc "$directory/$package"
done
rm -rf "$state"
