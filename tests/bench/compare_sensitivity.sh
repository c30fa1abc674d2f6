#!/usr/bin/env bash
# The SNR at which 10% of first transmissions fail, with two builds. A sweep's seed gives both the
# same blocks, channels and noise, so their difference is far finer than either figure.
#
#     tests/bench/compare_sensitivity.sh OLD_PROGRAM NEW_PROGRAM [BLOCKS]
set -euo pipefail
if (($# < 2)); then
    echo "usage: $0 OLD_PROGRAM NEW_PROGRAM [BLOCKS]" >&2
    exit 2
fi
old=$1 new=$2 blocks=${3-30000}

# crossing PROGRAM OPTION...: between a sweep's two points, in the logarithm of the error rate.
crossing() {
    "$1" sweep --json --csi ideal --max-tx 1 --blocks "$blocks" "${@:2}" |
        jq -e '.points | map([.snr_db, (.transmissions[0].bler | log10)]) as [[$a, $at_a], [$b, $at_b]] |
            $a + ($b - $a) * ($at_a + 1) / ($at_a - $at_b)'
}

printf '%7s %7s %7s  %s\n' Old New Cost Link
while read -r -a link; do
    old_db=$(crossing "$old" "${link[@]}")
    new_db=$(crossing "$new" "${link[@]}")
    LC_ALL=C printf '%7.3f %7.3f %7.3f  %s\n' "$old_db" "$new_db" "$(jq -n "$new_db - ($old_db)")" "${link[*]}"
done <<'LINKS'
--mcs qpsk-1/3 --snr -1.25:-1:0.25
--mcs qpsk-1/2 --snr 1:1.25:0.25
--mcs qpsk-1/2 --block-bits 96 --snr 1.5:2:0.5
--mcs 16qam-3/4 --snr 10.25:10.5:0.25
--mcs 64qam-5/6 --block-bits 4800 --snr 17:17.25:0.25
--mcs 64qam-1/2 --profile 20 --antennas 4x4 --channel veh-a --snr 19:20:1
LINKS
