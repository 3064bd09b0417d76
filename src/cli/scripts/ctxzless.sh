#!/bin/sh
# ctxzless [OPTION]... [FILE]...: less, on files that may be compressed.
# shellcheck disable=SC2016,SC2089,SC2090 # less gives LESSOPEN to a shell

# The ctxz that was installed with this script comes first.
case $0 in */*) CTXZ_PROGRAM=${0%/*}/ctxz ;; *) CTXZ_PROGRAM= ;; esac
[ -x "$CTXZ_PROGRAM" ] || CTXZ_PROGRAM=ctxz

# Two bars let the data be empty, and the dash sends standard input through ctxz too.
LESSOPEN='||-"$CTXZ_PROGRAM" -dcf -- %s'
unset LESSCLOSE
export CTXZ_PROGRAM LESSOPEN
exec less "$@"
