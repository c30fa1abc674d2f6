#!/usr/bin/env bash
# Files between imitations of real radios. tests/bench/radio_pairs.sh runs every pair.
set -euo pipefail
# shellcheck source=tests/radio/two_radios.sh
source "$(dirname "$0")/../radio/two_radios.sh"

cross_personalities bladerf lime || fail "bladerf to lime"
holds station '.schemes[0].transmissions[0].sinr_db > 15' || fail "bursts lost their ends"
holds station '.settings.antennas == "2x2" and (.link.taking_turns | not)' || fail "not in frames"

# A station without timestamps takes a base that has them into turns.
cross_personalities b210 pluto || fail "b210 to pluto"
holds base '.link.taking_turns' || fail "the base did not follow into turns"

(umask 077 && head -c 32 /dev/urandom >key)
cross_personalities pluto pluto --key-file key --encrypt || fail "a keyed link in turns"
says station "has proved that it has the key"

# The receiver has only test traffic to send, which must not lengthen the turns.
head -c 10 sent >tiny
file=tiny pair personality=hackrf personality=hackrf && cmp tiny received &&
    holds base '.air_time_s < 2.25' || fail "10 bytes took $(jq .air_time_s base.json) s between HackRFs"

# Half duplex, resampled and slow to turn round. No burst's tail may be lost to it.
cross personality=hackrf,ppm=20,turnaround=250 personality=lime-mini,ppm=-20 --snr 15 ||
    fail "hackrf to lime-mini"
says base "runs at 8.4 MS/s, resampled"
holds base '(.link.snr_db - 15 | fabs) < 2' || fail "--snr does not hold at another sample rate"
holds base '.schemes[0].transmissions[0] | .acked == .sent' || fail "the HackRF lost blocks"

# 300 kHz is far outside the guard band of 109.
cross personality=b210,ppm=26 personality=bladerf,ppm=-26 --frequency 5.8G || fail "300 kHz apart"
holds station '(.link.carrier_offset_hz - 301600 | fabs) < 500 and .link.snr_db > 22' ||
    fail "the station did not retune"

loop --device driver=harqsim,personality=pluto || fail "loopback without timestamps"
loop --tx-device driver=harqsim,personality=hackrf --rx-device driver=harqsim,personality=pluto ||
    fail "loopback between two radios without timestamps"
# The virtual radio's own 24 samples, and 50 us at 1.4 MS/s.
loop --device driver=harqsim,personality=lime,delay=50 || fail "loopback with timestamps"
says loop "the loop delay is 94 samples"

! loop --device driver=harqsim,personality=lime,port=LNAW,snr=25 --timeout 5 ||
    fail "heard on a dead port"
says loop "nothing is heard on the receive port LNAH"
! loop --device driver=harqsim,personality=hackrf || fail "a half-duplex radio heard itself"
says loop "half duplex, so it cannot hear itself"
! loop --device driver=lime --frequency 2.45G || fail "opened a driver that is missing"
says loop "soapysdr0.8-module-lms7"
