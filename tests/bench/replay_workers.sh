#!/usr/bin/env bash
# Measures how much faster a 20 MHz, 4x4 replay is with two workers than with one, after checking
# that 1, 2 and 5 workers give the same results. Run it on a quiet machine with two cores or more.
#
#     tests/bench/replay_workers.sh [PROGRAM [OTHER_PROGRAM]]
#
# OTHER_PROGRAM is an earlier build, which is timed on one thread. The best of ROUNDS runs counts;
# the default is 7. The recording takes 717 MB under TMPDIR.
set -euo pipefail
export LC_ALL=C
program=$(realpath "${1-build/harqlink}") other=${2:+$(realpath "$2")}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
export SOAPY_SDR_ROOT=$scratch/no-soapy-root

fail() {
    echo "replay_workers.sh: $*" >&2
    exit 1
}

# Runs a program with --json, and shows its messages only if it fails.
quietly() {
    "$@" --json 2>log || fail "$* failed: $(tail -n 3 log)"
}

quietly "$program" loopback --device driver=harqsim --clock lockstep --profile 20 --antennas 4x4 \
    --air-version 1 --mcs 64qam-1/2 --snr 25 --duration 1 --record air >/dev/null
sync air.sigmf-data # so that writing it back does not take a core during the timing

for workers in 1 2 5; do
    quietly "$program" replay air --workers $workers | jq -S 'del(.config, .elapsed_s)' >$workers.json
    cmp -s 1.json $workers.json || fail "$workers workers give other results than 1"
done
jq -e '.goodput_mbps > 100 and .corrupt_blocks == 0' 1.json >/dev/null ||
    fail "the replay did not deliver the recording's blocks"
echo "1, 2 and 5 workers give the same results: $(jq '[.schemes[].delivered] | add' 1.json) blocks delivered"

declare -A best_us=([one]=0 [two]=0 [other]=0)
time_run() {
    local name=$1 start_us=${EPOCHREALTIME/./}
    quietly "${@:2}" >/dev/null
    local took_us=$((${EPOCHREALTIME/./} - start_us))
    if ((best_us[$name] == 0 || took_us < best_us[$name])); then
        best_us[$name]=$took_us
    fi
}

other_options=()
[[ -n $other && $("$other" replay --help) == *--workers* ]] && other_options=(--workers 1)
for ((round = 0; round < ${ROUNDS-7}; round++)); do
    time_run one "$program" replay air --workers 1
    time_run two "$program" replay air --workers 2
    [[ -z $other ]] || time_run other "$other" replay air "${other_options[@]}"
done

awk -v one="${best_us[one]}" -v two="${best_us[two]}" -v other="${best_us[other]}" 'BEGIN {
    printf "one worker %.3f s, two workers %.3f s: %.2f times as fast\n", one / 1e6, two / 1e6, one / two
    if (other)
        printf "the other build %.3f s: one worker is %.2f times as fast\n", other / 1e6, other / one
    serial = 2 * two / one - 1
    serial = serial < 0 ? 0 : serial > 1 ? 1 : serial
    printf "serial share %.0f%%, so by Amdahl'\''s law 4 cores should give %.1f times, and 8 cores %.1f\n",
        100 * serial, 1 / (serial + (1 - serial) / 4), 1 / (serial + (1 - serial) / 8)
}'
