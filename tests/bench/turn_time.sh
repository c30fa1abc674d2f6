#!/usr/bin/env bash
# The air time that a 10-byte file takes between two HackRFs, through Debian's SoapyHackRF and the
# stand-in for libhackrf, on the wall clock: tests/bench/turn_time.sh [RUNS]
set -euo pipefail
FILE_BYTES=10
# shellcheck source=tests/radio/drivers/drivers.sh
source "$(dirname "$0")/../radio/drivers/drivers.sh"
need hackrf

for ((run = 0; run < ${1:-5}; run++)); do
    base_delay_s=0.3 cross hackrf hackrf || fail "the file did not cross"
    jq -r '"\(.air_time_s * 100 | round / 100) s"' base.json
done
