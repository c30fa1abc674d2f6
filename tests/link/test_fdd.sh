#!/usr/bin/env bash
# FDD from the command line: round trips, radios of each kind, retuning, recordings and refusals.
config=$(realpath "$(dirname "$0")/../../configs/fdd.ini")
# shellcheck source=tests/radio/two_radios.sh
source "$(dirname "$0")/../radio/two_radios.sh"

demo() {
    "$HARQLINK" demo --clock lockstep --json "$@" >demo.json 2>demo.log
}

# round_trip MS OPTION...: every block is repeated, so that no channel is needed to measure it.
round_trip() {
    demo --profile 5 --antennas 1x1 --mcs 16qam-1/2 --block-bits 480 --channel awgn --max-tx 2 \
        --always-retransmit --duration 0.2 "${@:2}" &&
        holds demo ".link.round_trip_ms - $1 | fabs < 0.1" ||
        fail "the round trip is $(jq .link.round_trip_ms demo.json) ms, not $1, with: ${*:2}"
}

round_trip 15 --uplink-frequency 2.6G
round_trip 8 --uplink-frequency 2.6G --frame-ms 1
round_trip 4 --uplink-frequency 2.6G --frame-ms 1 --lead-ms 0.5
# TDD too answers in the first burst that it can: in the same frame, once the lead fits the gap.
round_trip 15
round_trip 5 --lead-ms 0.02

demo --config "$config" --duration 1 || fail "configs/fdd.ini does not run"
holds demo '.goodput_mbps >= 2.2 and .uplink_goodput_mbps >= 2.2 and .corrupt_blocks == 0 and
    .settings.uplink_frequency_hz == 2.41e9' || fail "too little goodput: $(<demo.json)"

! demo --profile 5 --uplink-frequency 2.504G || fail "carriers that overlap were taken"
says demo "at least 5 MHz from --frequency"
! demo --uplink-frequency 2.6G --uplink-share 0.3 || fail "a share of an FDD frame was taken"
says demo "drop --uplink-share"
! demo --device driver=harqsim,personality=lime --uplink-frequency 5G || fail "a Lime tuned to 5 GHz"
says demo "give a --uplink-frequency up to"

# The offset is 45 kHz on the downlink, which the filter would pass, but 120 kHz on the uplink.
bands=(--frequency 900M --uplink-frequency 2.4G)
head -c 100000 "$HARQLINK" >sent
cross personality=lime,ppm=25 personality=b210,ppm=-25 "${bands[@]}" --antennas 2x2 ||
    fail "no file crosses in FDD"
says station "retuned by 45.0 kHz"
# The station sends nearly all the time, and must measure what it hears meanwhile.
says station "since the signal was weak"
holds base '(.link.taking_turns | not) and (.link.carrier_offset_hz | fabs) < 500' ||
    fail "the station did not scale its retuning: $(jq .link base.json)"

head -c 5000 "$HARQLINK" >sent
cross personality=hackrf personality=pluto "${bands[@]}" || fail "no file crosses in turns"
holds base '.link.taking_turns' || fail "the radios did not take turns"

# Each end records the carrier that it hears, and a replay needs no word of FDD.
air=(--device "driver=harqsim,air=fdd-$$" "${common[@]}" "${bands[@]}" --send sent)
"${limit[@]}" "$HARQLINK" link --role base "${air[@]}" --receive up --record base >/dev/null 2>base.log &
"${limit[@]}" "$HARQLINK" link --role station "${air[@]}" --receive down --record station \
    >/dev/null 2>station.log && wait $! || fail "no files cross both ways"
for heard in base:2.4e9 station:900e6; do
    "$HARQLINK" replay "${heard%:*}.sigmf-meta" --receive "${heard%:*}.copy" --json >replay.json \
        2>replay.log && cmp sent "${heard%:*}.copy" || fail "the ${heard%:*}'s recording does not replay"
    holds replay ".settings.frequency_hz == ${heard#*:}" || fail "it names another carrier"
done
