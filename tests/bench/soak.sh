#!/usr/bin/env bash
# Sends ten million short blocks near the decoding threshold, where many fail at first and wrong
# blocks get every chance to pass their CRC. It fails if one is delivered corrupt, or if the memory
# grows with the length of the run. It takes a few minutes.
#
#     tests/bench/soak.sh [PROGRAM [BLOCKS]]
set -euo pipefail
harqlink=${1-$(dirname "$0")/../../build/harqlink} wanted=${2-10000000}
if [[ ! $wanted =~ ^[1-9][0-9]{4,11}$ ]]; then
    echo "usage: $0 [PROGRAM [BLOCKS]], with 10000 blocks or more" >&2
    exit 2
fi
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

fail() {
    echo "$*" >&2
    exit 1
}

# soak SECONDS sets blocks, failed, corrupt and peak_kb.
soak() {
    /usr/bin/time -o "$scratch/peak" -f %M "$harqlink" demo --clock lockstep --json --antennas 1x1 \
        --channel awgn --scheme chase --mcs 64qam-1/2 --block-bits 144 --snr 10.7 --duration "$1" \
        >"$scratch/summary" 2>"$scratch/log" || fail "the run failed: $(tail -n 3 "$scratch/log")"
    read -r blocks failed corrupt < <(jq -r '[(.schemes + .uplink | (map(.delivered) | add),
        (map(.transmissions[0].nacked) | add)), .corrupt_blocks] | @tsv' "$scratch/summary")
    peak_kb=$(<"$scratch/peak")
    echo "$1 s: $blocks blocks delivered, $failed failed at first, $corrupt corrupt; $peak_kb kB at most"
    ((corrupt == 0)) || fail "corrupt blocks were delivered"
    ((failed > blocks / 10)) || fail "too few blocks failed at first for this to be a test"
}

# A short run finds how long the long one must be.
short_s=3
soak $short_s
short_peak_kb=$peak_kb
soak $((wanted * short_s * 102 / 100 / blocks + 1))
((blocks >= wanted)) || fail "fewer than $wanted blocks were delivered"
((peak_kb <= short_peak_kb * 102 / 100)) || fail "the memory grew"
