#!/usr/bin/env bash
# A file crosses between two bladeRFs with one chain each, and through a loopback cable.
set -euo pipefail
# shellcheck source=tests/radio/drivers/drivers.sh
source "$(dirname "$0")/../drivers.sh"
need bladerf

cross bladerf bladerf || fail "the file did not cross"
for node in base station; do
    for line in "rate 1400000" "lo rx 2450000000" "lo tx 2450000000" "gain rx 0 22" "gain tx 0 -7" \
        "start rx chains=1" "start tx chains=1" close; do
        grep -qx "$line" $node.calls || fail "the $node's board never logged \"$line\""
    done
    [[ $(grep "^agc 0" $node.calls | tail -n 1) == *off ]] || fail "the $node left its AGC on"
done

loop bladerf "" || fail "the file did not come back through the loopback"
