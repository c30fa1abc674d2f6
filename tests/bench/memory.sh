#!/usr/bin/env bash
# The peak resident memory of each node of a link at 20 MHz and 4x4, the virtual radio's included.
# It fails above 256 MB.
#
#     tests/bench/memory.sh [PROGRAM [OPTION...]]
set -euo pipefail
HARQLINK=$(realpath -e "${1-$(dirname "$0")/../../build/harqlink}")
# shellcheck source=tests/link/two_nodes.sh
source "$(dirname "$0")/../link/two_nodes.sh"

for role in base station; do
    launcher=(/usr/bin/time -o "$role.peak" -f %M)
    start "$role" --profile 20 --antennas 4x4 --mcs 64qam-1/2 --duration 0.5 "${@:2}"
done
for role in base station; do
    finish "$role" 0
    peak_mb=$(($(<"$role.peak") * 1024 / 1000000))
    echo "$role: $peak_mb MB, at $(jq .goodput_mbps "$role.json") Mbit/s"
    ((peak_mb < 256)) || fail "that is over 256 MB"
done
