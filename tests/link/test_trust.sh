#!/usr/bin/env bash
# A file crosses between two `link` processes with one key, and nothing does if they disagree.
set -euo pipefail
# shellcheck source=tests/link/two_nodes.sh
source "$(dirname "$0")/two_nodes.sh"

head -c 30000 /dev/urandom >sent
(umask 077 && head -c 32 /dev/urandom >other-key)

start base --send sent --key-file key --encrypt
start station --receive received --key-file key --encrypt
finish base 0
finish station 0
cmp sent received
rm received

# disagree BASE_SAYS STATION_SAYS STATION_OPTION...
disagree() {
    start base --receive received --key-file key --duration 1
    start station --send sent --duration 1 "${@:3}"
    finish base 1
    finish station 1
    await_log base "$1"
    await_log station "$2"
    jq -e '.receiving.done_bytes == 0' base.json >/dev/null || fail "bytes were received"
    ! compgen -G 'received*' || fail "a file was left"
}

disagree "another key" "another key" --key-file other-key
disagree "has no key" "demands a key"
disagree "the other end encrypts" "this end encrypts" --key-file key --encrypt

start base --key-file key --block-bits 192
finish base 2
await_log base "block-bits 240"
