#!/usr/bin/env bash
# A link on radios that lose samples, lie about time, need a long lead, or break.
set -euo pipefail
# shellcheck source=tests/radio/two_radios.sh
source "$(dirname "$0")/../radio/two_radios.sh"

# One cut in mid-frame. A station answers only while it is locked, so the base's count shows both.
short=(--profile 2.5 --duration 0.3)
pair ppm=5 ppm=-5 "${short[@]}" || fail "no fault"
heard=$(jq .link.bursts_heard base.json)
((heard > 50)) || fail "only $heard bursts were heard without a fault"
for sign in overflow jump none; do
    fault=cut=171.3,cut_samples=4321,cut_sign=$sign
    for ends in "ppm=5,$fault ppm=-5" "ppm=5 ppm=-5,$fault"; do
        # shellcheck disable=SC2086
        pair $ends "${short[@]}" || fail "$ends"
        holds base ".link.bursts_heard > $heard - 10" || fail "$ends cost 10 frames or more"
        jq -se 'map(.realtime | .overflows + .resyncs) | add > 0' base.json station.json \
            >/dev/null || fail "$ends went unnoticed"
    done
done

for fault in wild frozen backward; do
    cross timestamps=$fault,timestamp_period=70 timestamps=$fault,timestamp_period=90 ||
        fail "$fault timestamps"
done
# Frozen from 4.4 s to 5.5 s, which is too long to ride out.
pair timestamps=frozen,timestamp_period=4400 ppm=3 --duration 8 || fail "useless timestamps"
says base "going on without them"
holds station '.link.taking_turns and .link.locked' || fail "the link did not go on in turns"

for reports in 0 1; do
    cross lead=20,late_reports=$reports lead=1,late_reports=$reports || fail "the base's lead"
    cross lead=7,late_reports=$reports lead=20,late_reports=$reports || fail "both leads"
done

cross dead_tx=0 ppm=3 --antennas 2x2 --scheme chase || fail "a dead transmit chain"
says base "sending 1 stream, from transmit channel 1"
cross ppm=3 dead_rx=1 --antennas 2x2 --scheme chase || fail "a dead receive chain"
says base "sending 1 stream, from transmit channel 0"
# Each try of both streams costs a batch of failed blocks.
pair dead_tx=1 ppm=3 --antennas 2x2 --scheme chase --duration 1 || fail "a dead second chain"
failed_once=$(jq '.schemes[0].transmissions[0].nacked' base.json)
pair dead_tx=1 ppm=3 --antennas 2x2 --scheme chase --duration 16.2 || fail "a chain that stays dead"
says base "trying every chain again"
holds base ".schemes[0].transmissions[0].nacked / $failed_once | . > 1.5 and . < 4" ||
    fail "both streams were not tried, or not given up again"

pair personality=lime,level=18 personality=b210,level=-50 --duration 2 || fail "levels"
holds base '.link.snr_db > 22' || fail "the base still clips"
holds station '.link.snr_db > 22' || fail "the station is still lost in its converter's steps"
says base "since the signal clipped"
says station "since the signal was weak"
loop --device driver=harqsim,personality=lime --rx-gain 50 --mcs qpsk-1/2 || fail "clipping"
says loop "is clipping; lower --rx-gain"

loop --device driver=harqsim,personality=lime,vanish=0.1:1.5 || fail "a radio that vanishes"
says loop "LimeSDR-USB is back"

"$HARQLINK" loopback --device driver=harqsim,dead_tx=0,dc=-10,tone=-10 "${common[@]}" \
    --duration 60 >loop.json 2>loop.log || fail "noise"
holds loop '.link.bursts_sent > 5000 and .link.bursts_heard == 0 and .goodput_mbps == 0' ||
    fail "noise, DC and a tone passed for a signal"
