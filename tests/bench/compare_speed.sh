#!/usr/bin/env bash
# Measures two builds side by side. It runs `bench` with each in turn, so that both meet the same
# load, and prints for each result the best Mbit/s of either build and their ratio.
#
#     tests/bench/compare_speed.sh OLD_PROGRAM NEW_PROGRAM [NAMES [ROUNDS]]
#
# NAMES goes to --only. ISAS lists the kernel sets; those that the processor lacks are skipped.
set -euo pipefail
if (($# < 2)); then
    echo "usage: $0 OLD_PROGRAM NEW_PROGRAM [NAMES [ROUNDS]]" >&2
    exit 2
fi
old=$1 new=$2 names=${3-rx-20mhz-4x4-64qam-1/2} rounds=${4-5}

measure() {
    "$2" bench --isa "$isa" --only "$names" --json | jq -c --arg build "$1" '.results[] + {$build}'
}

printf '%-7s %-24s %9s %9s %6s %10s %10s\n' Kernels Name Old New Ratio 'Old SNR' 'New SNR'
for isa in ${ISAS-neon avx2 avx512}; do
    "$new" bench --isa "$isa" --only turbo-960-4it >/dev/null 2>&1 || (($? != 2)) || continue
    for ((round = 0; round < rounds; round++)); do
        measure old "$old"
        measure new "$new"
    done | jq -sr 'def best($build): map(select(.build == $build)) | max_by(.mbps);
        group_by(.name)[] | [best("old"), best("new")] | select(all) |
        [.[0].name, .[].mbps, .[1].mbps / .[0].mbps, (.[] | .snr_db // "nan")] | @tsv' |
        while read -r -a figures; do
            LC_ALL=C printf '%-7s %-24s %9.1f %9.1f %6.2f %10.2f %10.2f\n' "$isa" "${figures[@]}"
        done
done
