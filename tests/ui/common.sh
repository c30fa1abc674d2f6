# shellcheck shell=bash
# What the tests of the program share. Each runs in a scratch directory of its own.
set -euo pipefail

# shellcheck disable=SC2034
root=$(readlink -f "$(dirname "${BASH_SOURCE[0]}")/../..")
scratch=$(mktemp -d)
cd "$scratch"

on_exit() { :; }
trap 'on_exit; rm -rf "$scratch"' EXIT

fail() {
    echo "FAILED at line ${BASH_LINENO[-2]}: $*" >&2
    exit 1
}

# Waits for a command to succeed. The patience is for a loaded machine, and measures nothing.
eventually() {
    local give_up=$((SECONDS + 60))
    until "$@"; do
        ((SECONDS < give_up)) || fail "never came true: $*"
        sleep 0.05
    done
}

# expect STATUS ARGUMENT...: leaves the two streams in the files out and err.
expect() {
    local status=0
    "$HARQLINK" "${@:2}" >out 2>err || status=$?
    ((status == $1)) || fail "status $status from: ${*:2}"$'\n'"$(cat err)"
}

holds() {
    grep -qE -- "$2" "$1" || fail "no '$2' in $1:"$'\n'"$(cat "$1")"
}
