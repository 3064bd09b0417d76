#!/bin/sh
# ctxzgrep [OPTION]... PATTERN [FILE]...: grep, on files that may be compressed.
# shellcheck disable=SC2034 # eval uses some variables

# The ctxz that was installed with this script comes first.
case $0 in */*) ctxz=${0%/*}/ctxz ;; *) ctxz= ;; esac
[ -x "$ctxz" ] || ctxz=ctxz
grep=${GREP:-grep}

fail() {
    printf 'ctxzgrep: %s\n' "$1" >&2
    exit 2
}

# Adds a word to a list, quoted for eval. The x keeps the word's last newlines.
add() {
    quoted=$(printf '%sx\n' "$2" | sed "s/'/'\\\\''/g")
    eval "$1=\"\$$1 '\${quoted%x}'\""
}

options='' files='' has_pattern='' names=''
while [ $# -gt 0 ]; do
    word=$1
    shift
    takes_value=
    case $word in
    --) break ;;
    --help)
        echo 'Usage: ctxzgrep [OPTION]... PATTERN [FILE]...'
        echo 'Search each FILE, decompressed if need be. The options are those of grep, but for -r.'
        exit
        ;;
    --recursive | --dereference-recursive) fail "$word is not supported; use find -exec ctxzgrep -H" ;;
    --no-filename | --with-filename) names=given ;;
    --regexp=* | --file=*) has_pattern=yes ;;
    --regexp | --file) has_pattern=yes takes_value=yes ;;
    --after-context | --before-context | --context | --max-count | --label | --binary-files | \
        --devices | --directories | --group-separator) takes_value=yes ;;
    --*) ;;
    -?*)
        # The first letter that takes a value ends the letters, and the rest is its value.
        letters=${word%%[ABCDdefm]*}
        case $letters in *[rR]*) fail '-r is not supported; use find -exec ctxzgrep -H' ;; esac
        case $letters in *[hH]*) names=given ;; esac
        case ${word#"$letters"} in [ef]*) has_pattern=yes ;; esac
        case ${word#"$letters"} in ?) takes_value=yes ;; esac
        ;;
    *)
        add files "$word"
        continue
        ;;
    esac
    add options "$word"
    if [ -n "$takes_value" ]; then
        [ $# -gt 0 ] || fail "$word needs a value"
        add options "$1"
        shift
    fi
done
eval "set -- $files \"\$@\""
if [ -z "$has_pattern" ]; then
    [ $# -gt 0 ] || fail "no pattern; try 'ctxzgrep --help'"
    add options -e
    add options "$1"
    shift
fi
[ $# -gt 0 ] || set -- -
[ $# -le 1 ] || [ -n "$names" ] || add options -H

status=1
exec 3>&1
for file; do
    label=$file
    [ "$file" != - ] || label='(standard input)'
    # The pipeline's status is grep's. That of ctxz comes out on another descriptor.
    unpacked=$({
        { "$ctxz" -dcf -- "$file" 3>&- 4>&-; echo $? >&4; } |
            eval "$grep --label=\"\$label\" $options" >&3 4>&-
    } 4>&1)
    found=$?
    # 2 is a warning. Above 128 is SIGPIPE, from a grep that has seen enough.
    if [ "$found" -gt 128 ]; then
        exit "$found"
    elif [ "$found" -gt 1 ] || [ "$unpacked" = 1 ]; then
        status=2
    elif [ "$found" = 0 ] && [ "$status" = 1 ]; then
        status=0
    fi
done
exit "$status"
